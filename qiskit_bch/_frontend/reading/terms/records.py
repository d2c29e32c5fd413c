"""One term from its parts, whether those are a table's cells or the values of a literal."""

import re
from collections.abc import Iterator, Sequence

from qiskit_bch._frontend.reading.errors import ReadError, quote
from qiskit_bch._frontend.reading.terms.collector import TermCollector
from qiskit_bch._frontend.reading.terms.names import TERM_ROLES, Role, role_of
from qiskit_bch._frontend.reading.terms.nodes import Node
from qiskit_bch._frontend.reading.terms.paulis import (
    PauliString,
    parse_pauli_string,
    place_factors,
    place_letters,
)

Record = dict[Role, Node]

_QUBIT_INDEX = re.compile(r"[^\s,;()\[\]]+")


def named_parts(entries: Sequence[Node]) -> Record:
    """Pick out the entries that name a part of a term."""
    record: Record = {}
    for entry in entries:
        if (role := role_of(entry.name)) is not None and role in TERM_ROLES:
            if role in record:
                both = f"{quote(record[role].name)} and {quote(entry.name)}"
                raise ReadError(f"{both} name the same thing; keep one", entry.line)
            record[role] = entry
    return record


def add_record(record: Record, terms: TermCollector) -> None:
    coefficient = _coefficient(record[Role.REAL], terms)
    if imaginary := record.get(Role.IMAGINARY):
        coefficient += 1j * _number(imaginary, terms)
    label = record[Role.PAULI]
    terms.add(_pauli(label, record.get(Role.QUBITS)), coefficient, label.line)


def _pauli(label: Node, qubits: Node | None) -> PauliString:
    if qubits:
        return place_letters(label.scalar("Pauli letters"), _indices(qubits), label.line)
    if label.kind in ("list", "mapping"):  # ((0, "X"), (1, "Y")) or {0: "X", 1: "Y"}
        return place_factors(map(_letter_and_index, label.items), label.line)
    text = label.scalar("a Pauli string")
    return parse_pauli_string(text, label.line) if text else {}


def _indices(qubits: Node) -> Iterator[str]:
    if qubits.kind == "list":
        return (item.scalar("a qubit index") for item in qubits.items)
    return (match[0] for match in _QUBIT_INDEX.finditer(qubits.scalar("qubit indices")))


def _letter_and_index(factor: Node) -> tuple[str, str]:
    pair = (factor.key, factor) if factor.key else factor.items
    if len(pair) != 2 or (factor.kind != "list" and not factor.key):
        raise ReadError(f"expected a qubit and a letter, found {factor.describe()}", factor.line)
    first, second = (item.scalar("a qubit or a letter") for item in pair)
    return (first, second) if first.isalpha() else (second, first)


def _coefficient(node: Node, terms: TermCollector) -> complex:
    parts = node.items
    if node.kind == "mapping":
        named = named_parts(parts)
        if len(named) == len(parts) and named.keys() - {Role.IMAGINARY} == {Role.REAL}:
            return sum(
                _number(part, terms) * (1 if role is Role.REAL else 1j)
                for role, part in named.items()
            )
    elif len(parts) == 2 and node.text in ("", "complex") and not (parts[0].key or parts[1].key):
        return _number(parts[0], terms) + 1j * _number(parts[1], terms)
    return _number(node, terms)


def _number(node: Node, terms: TermCollector) -> complex:
    return terms.numbers.parse(node.scalar("a number as the coefficient"), node.line)
