"""Pauli strings: dense labels such as ``XIZ``, and indexed products such as ``X2 Z0``."""

import re
from collections.abc import Iterable, Iterator

from qiskit_bch._frontend.reading import limits
from qiskit_bch._frontend.reading.errors import ReadError, quote

# A dense label in capitals, or the letter on each named qubit.
PauliString = str | dict[int, str]

_INDEX = r"(?:0|[1-9][0-9]*+)(?![0-9])"  # no leading zero: Z01 could mean qubits 0 and 1
_WIRES = rf"\((?:wires=)?(?:{_INDEX}|\[{_INDEX}\])\)"
_PLACE = rf"(?:_?{_INDEX}|_\{{{_INDEX}\}}|\[{_INDEX}\]|{_WIRES})"
_IDLE_WIRES = rf"\((?:(?:wires=)?\[{_INDEX}(?:, ?{_INDEX})*+\])?\)"
_PREFIX = r"(?:qml\.)?(?:Pauli)?"
_FACTOR = rf"{_PREFIX}(?:[IXYZixyz]{_PLACE}|Identity{_WIRES}|(?:Identity|I){_IDLE_WIRES})"
# One case throughout: the i of iXY is a phase.
_DENSE = r"(?:[IXYZ]++|[ixyz]++)(?!\w)"
_BARE = rf"(?:{_FACTOR}(?:\s*+[*@⊗]?\s*+{_FACTOR})*+|{_DENSE})"
PAULI_STRING = rf"""(?:{_BARE}|\[\s*+(?:{_BARE}\s*+)?\]|\(\s*+{_BARE}\s*+\)|"{_BARE}"|'{_BARE}')"""

_PAULI_STRING = re.compile(PAULI_STRING)
_DENSE_LABEL = re.compile(_DENSE)
_ONE_FACTOR = re.compile(_FACTOR)
_DIGITS = re.compile(r"[0-9]+")


def is_pauli_string(text: str) -> bool:
    """Tell whether all of ``text`` is one dense or indexed Pauli string."""
    return _PAULI_STRING.fullmatch(text) is not None


def is_whole_number(text: str) -> bool:
    """Tell whether ``text`` is digits alone, as an index is."""
    return _DIGITS.fullmatch(text) is not None


def parse_pauli_string(text: str, line: int) -> PauliString:
    """Parse a dense or indexed Pauli string."""
    if not is_pauli_string(text):
        found = quote(text) if text else "nothing"
        raise ReadError(f"expected a Pauli string such as XIZ or X2 Z0, found {found}", line)
    label = text.strip("[]()\"'").strip()
    if _DENSE_LABEL.fullmatch(label):
        return label.upper()
    return place_factors(_factors(text), line)


def place_letters(letters: str, qubits: Iterable[str], line: int) -> dict[int, str]:
    """Put the k-th letter on the k-th qubit, as Qiskit's sparse lists do."""
    try:
        return place_factors(zip(letters, qubits, strict=True), line)
    except ReadError:
        raise
    except ValueError:
        raise ReadError(f"{quote(letters)} needs one qubit index for each letter", line) from None


def place_factors(factors: Iterable[tuple[str, str]], line: int) -> dict[int, str]:
    """Collect pairs of a letter and a qubit index."""
    placed: dict[int, str] = {}
    for letter, index in factors:
        if not (len(letter) == 1 and letter in "IXYZixyz"):
            raise ReadError(f"expected I, X, Y or Z, found {quote(letter)}", line)
        qubit = parse_whole_number(index, "qubit index", limits.MAX_QUBITS - 1, line)
        if qubit in placed:
            raise ReadError(f"qubit {qubit} appears twice in one term", line)
        placed[qubit] = letter.upper()
    return placed


def parse_whole_number(text: str, what: str, limit: int, line: int) -> int:
    """Parse a qubit index or count of at most ``limit``."""
    if not is_whole_number(text.removesuffix(".0")):
        raise ReadError(f"expected a {what}, found {quote(text)}", line)
    # Through float, which takes linear time on any number of digits.
    if (number := float(text)) > limit:
        raise ReadError(f"the {what} {quote(text)} is above the limit of {limit:,}", line)
    return int(number)


def _factors(text: str) -> Iterator[tuple[str, str]]:
    for match in _ONE_FACTOR.finditer(text):
        factor = match[0].removeprefix("qml.").removeprefix("Pauli")
        for index in _DIGITS.finditer(factor):
            yield factor[0], index[0]
