"""What the name of a column or a JSON key says about its values."""

import re
from enum import Enum
from functools import lru_cache

from qiskit_bch._frontend.reading.errors import ReadError, quote
from qiskit_bch._frontend.reading.terms.paulis import is_whole_number


class Role(Enum):
    """The part that a named value plays. Each value is the pattern of its names."""

    PAULI = "(pauli)?(label|string|str|word|op|operator|term)s?|paulis?|observables?|paulilist|data"
    REAL = "(coeff?|coefficient)s?(re|real)?|re|real|realpart|(weight|value|amplitude)s?"
    IMAGINARY = "((coeff?|coefficient)s?)?(im|imag|imaginary)(part)?"
    QUBITS = "(qubit|site|wire|target)s?|(qubit)?indices|qubitindex"
    WIDTH = "(n|num|numberof)qubits"
    ROW_NUMBER = "|index|idx|id|n|no|nr|number|row|unnamed0|term(id|index|no|number)"
    NOTE = "(note|comment|description|remark|name)s?"


TERM_ROLES = (Role.PAULI, Role.QUBITS, Role.REAL, Role.IMAGINARY)
_CHANGES_THE_OPERATOR = re.compile(
    "const|offset|shift|identity|nuc|repulsion|ecore|coreenergy|scale|scaling|factor|multiplier"
)


def role_of(name: str) -> Role | None:
    """Return the role that ``name`` stands for, whatever its case and punctuation."""
    return _role_of_letters(_letters_of(name))


def check_row_number(name: str, value: str, pauli: str, line: int) -> None:
    """Refuse to ignore a value that may say where a term acts, as in ``index=3, pauli=Z``."""
    if not is_whole_number(value.removesuffix(".0")) or (name and len(pauli) == 1):
        raise ReadError(
            f"cannot tell whether {quote(value)} under {quote(name)} only numbers the term; "
            "name it 'qubits' if it holds qubits, or 'note' to ignore it",
            line,
        )


def changes_the_operator(name: str) -> bool:
    """Tell whether a number of this name could be a constant term or an overall factor."""
    return _CHANGES_THE_OPERATOR.search(_letters_of(name)) is not None


@lru_cache  # a list of records repeats the same few names
def _role_of_letters(letters: str) -> Role | None:
    return next((role for role in Role if re.fullmatch(role.value, letters)), None)


def _letters_of(name: str) -> str:
    return re.sub(r"[\W_]+", "", name[:1000].lower())
