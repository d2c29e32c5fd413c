"""Terms written out as a sum or one to a line, as OpenFermion and PennyLane print them."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from qiskit_bch._frontend.reading.errors import ReadError, quote
from qiskit_bch._frontend.reading.layouts.lines import Line
from qiskit_bch._frontend.reading.terms.coefficients import COEFFICIENT, check_cell
from qiskit_bch._frontend.reading.terms.collector import TermCollector
from qiskit_bch._frontend.reading.terms.paulis import PAULI_STRING, parse_pauli_string

_PAULI_FIRST = re.compile(
    rf"(?P<sign>\+)?\s*+(?P<pauli>{PAULI_STRING})(?:\s*+[:=*]\s*+|\s++)"
    rf"(?P<coefficient>{COEFFICIENT})(?=\s*+\+?$)"
)
# A small letter may not touch its coefficient: 0.5iz could be imaginary.
_COEFFICIENT_FIRST = re.compile(
    rf"\s*+(?P<sign>[+-](?![0-9.]))?\s*+"
    rf"(?:(?P<coefficient>{COEFFICIENT})(?:\s*+[*:]\s*+|\s++|(?![a-z])))?"
    rf"(?P<pauli>{PAULI_STRING})(?=\s*+(?:[+-]|$))"
)
_LAST_SIGN = re.compile(r"\s*+([+-])")
_LADDER_OPERATOR = re.compile(r"[0-9]\^[ \]]")
_LONE_NUMBER = re.compile(rf"\s*+(?:[+-]\s*+)?{COEFFICIENT}\s*+(?:[+-]|$)")


class _Term(NamedTuple):
    sign: str
    coefficient: str | None
    pauli: str
    line: int


def starts_a_sum(line: str) -> bool:
    """Tell whether ``line`` begins with a complete term."""
    line = _trimmed(line)
    return bool(_PAULI_FIRST.match(line) or _COEFFICIENT_FIRST.match(line))


def read_sum(lines: Iterable[Line], terms: TermCollector) -> None:
    """Add the terms of a sum. A line may hold several, but no term may span two lines."""
    unsigned_first: _Term | None = None
    for position, term in enumerate(_scan(_without_outer_parentheses(lines))):
        # A bare Pauli string has coefficient 1 only within a sum: alone on its line, it is more
        # likely a row that lost its number.
        if unsigned_first and not term.sign:
            break
        unsigned_first = term if term.coefficient is None and not term.sign else None
        if unsigned_first and position > 0:
            break
        value = terms.numbers.parse(term.coefficient or "1", term.line)
        pauli = parse_pauli_string(term.pauli, term.line)
        terms.add(pauli, -value if term.sign == "-" else value, term.line)
    if unsigned_first:
        raise ReadError(f"{quote(unsigned_first.pauli)} has no coefficient", unsigned_first.line)


def _scan(lines: Iterable[Line]) -> Iterator[_Term]:
    carried_sign, is_first, number = "", True, 0
    for line in lines:
        text, number, position = _trimmed(line.text), line.number, 0
        match = _PAULI_FIRST.match(text) or _COEFFICIENT_FIRST.match(text)
        if match and match["coefficient"] and "\t" in text:
            check_cell(match["coefficient"], number)
        while match:
            sign = match["sign"] or ("+" if position else "")
            if carried_sign:
                sign = "-" if (sign == "-") != (carried_sign == "-") else "+"
            yield _Term(sign, match["coefficient"], match["pauli"], number)
            carried_sign, is_first, position = "", False, match.end()
            match = _COEFFICIENT_FIRST.match(text, position)
        last_sign = _LAST_SIGN.fullmatch(text, position)
        # A dash alone on its line is more likely a blank than a minus.
        if last_sign and not carried_sign and text != "-":
            carried_sign = last_sign[1]
        elif position < len(text):
            raise _unreadable(text[position:].strip(), number, is_first)
    if carried_sign:
        raise ReadError(f"the sum ends with '{carried_sign}'; the file may be cut short", number)


def _without_outer_parentheses(lines: Iterable[Line]) -> Iterator[Line]:
    """Drop the lines ``(`` and ``)`` that PennyLane prints around a long sum."""
    opening: Line | None = None
    remaining = iter(lines)
    for position, line in enumerate(remaining):
        if position == 0 and line.text.strip() == "(":
            opening = line
        elif opening and line.text.strip() == ")":
            if extra := next(remaining, None):
                raise ReadError(f"found {quote(extra.text)} after the closing ')'", extra.number)
            return
        else:
            yield line
    if opening:
        raise ReadError("'(' is never closed; the file may be cut short", opening.number)


def _trimmed(line: str) -> str:
    return line.strip().rstrip(",; \t")


def _unreadable(text: str, line: int, is_first: bool) -> ReadError:
    if "\ufffd" in text:
        hint = "it has bytes that are not UTF-8, so save the file as UTF-8"
    elif _LADDER_OPERATOR.search(text):
        hint = "map fermionic operators to qubits first"
    elif _LONE_NUMBER.match(text):
        hint = "a number needs a Pauli string, so write a constant as '0.5 I'"
    else:
        hint = "expected a number and a Pauli string, such as '0.5 XIZ' or '0.5 X2 Z0'"
    if is_first or text[:1].isalpha():
        hint += "; start a note with #"
    return ReadError(f"cannot read {quote(text)} as a term: {hint}", line)
