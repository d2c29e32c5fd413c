"""Find the terms in a tree of JSON or Python values."""

import re
from collections.abc import Sequence

from qiskit_bch._frontend.reading.errors import ReadError, ask_for_key, quote
from qiskit_bch._frontend.reading.layouts.lines import content_lines
from qiskit_bch._frontend.reading.layouts.sums import read_sum, starts_a_sum
from qiskit_bch._frontend.reading.terms.collector import TermCollector
from qiskit_bch._frontend.reading.terms.names import (
    TERM_ROLES,
    Role,
    changes_the_operator,
    check_row_number,
    role_of,
)
from qiskit_bch._frontend.reading.terms.nodes import Node
from qiskit_bch._frontend.reading.terms.paulis import is_pauli_string
from qiskit_bch._frontend.reading.terms.records import Record, add_record, named_parts

_PARAMETERS_OF = {
    "SparsePauliOp": ("data", "coeffs"),
    "SparsePauliOp.from_list": ("obj",),
    "SparsePauliOp.from_sparse_list": ("obj", "num_qubits"),
}
_NAMES_TERMS = re.compile("term|pauli|hamiltonian|coef", re.IGNORECASE)
_ZERO_OR_NOTHING = re.compile(r"-?0(?:\.0*+)?|null|None|false|False")


def read_tree(root: Node, key: str | None, terms: TermCollector) -> None:
    """Add the terms of a parsed file, or those under ``key`` in its outermost mapping."""
    if key is not None:
        if root.kind != "mapping" or not root.items:
            raise ReadError("this file has no keys; leave out the 'key' option")
        chosen = [item for item in root.items if item.name == key]
        if not chosen:
            raise ask_for_key([item.name for item in root.items], key)
        if len(chosen) > 1:
            raise ReadError(f"the key {quote(key)} appears twice", chosen[1].line)
        _without_width(root.items, terms)
        root = chosen[0]
    _read_operator(root, terms)


def _read_operator(node: Node, terms: TermCollector) -> None:
    if node.kind == "scalar":
        _read_string(node, terms)
    elif node.kind == "call":
        _read_call(node, terms)
    elif node.kind == "mapping":
        _read_mapping(_without_width(node.items, terms), terms)
    elif any(map(_is_pauli, node.items)):
        _read_term(node, terms)  # a file of JSON Lines with one line
    else:
        for item in node.items:
            _read_term(item, terms)


def _read_string(node: Node, terms: TermCollector) -> None:
    count = len(terms)
    read_sum((line._replace(number=node.line) for line in content_lines(node.text)), terms)
    if len(terms) == count:
        raise ReadError(f"expected a term, found {quote(node.text)}", node.line)


def _read_call(call: Node, terms: TermCollector) -> None:
    if call.text not in _PARAMETERS_OF:
        raise ReadError(f"expected a list of terms, found {call.describe()}", call.line)
    positional = iter(_PARAMETERS_OF[call.text])
    arguments = {item.name or next(positional, ""): item for item in call.items}
    if len(arguments) == len(call.items):
        if width := arguments.pop("num_qubits", None):
            terms.state_width(width.scalar("a number of qubits"), width.line)
        if arguments.keys() == {"data", "coeffs"}:
            _read_columns({Role.PAULI: arguments["data"], Role.REAL: arguments["coeffs"]}, terms)
            return
        if arguments.keys() == {"obj"}:
            _read_operator(arguments["obj"], terms)
            return
    raise ReadError(f"{call.text} needs its labels and coefficients, and no more", call.line)


def _without_width(entries: Sequence[Node], terms: TermCollector) -> list[Node]:
    """Pass on a stated number of qubits, and return the other entries."""
    others = []
    for entry in entries:
        if entry.kind == "scalar" and role_of(entry.name) is Role.WIDTH:
            terms.state_width(entry.text, entry.line)
        else:
            others.append(entry)
    return others


def _read_mapping(entries: list[Node], terms: TermCollector) -> None:
    if any(_has_pauli_key(entry) for entry in entries):
        for entry in entries:
            assert entry.key is not None
            add_record({Role.PAULI: entry.key, Role.REAL: entry}, terms)
        return
    roles = [role_of(entry.name) for entry in entries]
    if Role.PAULI in roles and Role.REAL in roles:
        fields = named_parts(entries)
        if fields[Role.PAULI].kind != "list":  # a file of JSON Lines with one line
            add_record(
                _record_fields(Node("mapping", entries[0].line, items=tuple(entries))), terms
            )
        else:
            _check_metadata([entry for entry in entries if role_of(entry.name) not in TERM_ROLES])
            _read_columns(fields, terms)
        return
    holders = [entry for entry in entries if _could_hold_terms(entry)]
    if len(holders) > 1:
        raise ask_for_key([entry.name for entry in holders], line=holders[1].line)
    if holders:
        _check_metadata([entry for entry in entries if entry is not holders[0]])
        _read_operator(holders[0], terms)
    elif entries:
        raise ReadError(
            f"found no terms: {quote(entries[0].name)} is not a Pauli string, and holds none",
            entries[0].line,
        )


def _is_pauli(node: Node) -> bool:
    """Tell a Pauli string, as text or as a map from qubits to letters."""
    if node.kind == "mapping" and node.items:
        return all(item.name.isdigit() and is_pauli_string(item.text) for item in node.items)
    return is_pauli_string(node.text)


def _has_pauli_key(entry: Node) -> bool:
    return entry.key is not None and (
        entry.key.kind == "list" or not entry.name or is_pauli_string(entry.name)
    )


def _could_hold_terms(entry: Node) -> bool:
    if entry.kind == "scalar":  # a lone label is not enough: "model": "XXZ"
        return starts_a_sum(entry.text.partition("\n")[0]) and not is_pauli_string(entry.text)
    is_named_so = role_of(entry.name) is Role.REAL or _NAMES_TERMS.search(entry.name)
    return bool(entry.items and is_named_so) or _mentions_paulis(entry)


def _mentions_paulis(node: Node) -> bool:
    if node.kind == "scalar":
        return _could_hold_terms(node)
    return any(
        _has_pauli_key(item)
        or (_is_pauli(item) and (item.key is None or role_of(item.name) is Role.PAULI))
        or _mentions_paulis(item)
        for item in node.items
    )


def _check_metadata(entries: Sequence[Node]) -> None:
    """Refuse to pass over an entry that could be a part of the operator."""
    for entry in entries:
        is_suspect = changes_the_operator(entry.name) or role_of(entry.name) is Role.REAL
        is_suspect |= bool(entry.items) and role_of(entry.name) is Role.ROW_NUMBER
        if (is_suspect and not _ZERO_OR_NOTHING.fullmatch(entry.text)) or _could_hold_terms(entry):
            raise ReadError(
                f"{quote(entry.name)} could be a part of the operator; "
                "write it into the terms, remove it, or choose the terms with the 'key' option",
                entry.line,
            )


def _read_columns(columns: Record, terms: TermCollector) -> None:
    """Read parallel lists of labels and coefficients, or one of each."""
    labels = columns[Role.PAULI]
    if labels.kind == "scalar":
        add_record(columns, terms)
        return
    if Role.QUBITS in columns and columns[Role.QUBITS].kind == "scalar":
        width = columns.pop(Role.QUBITS)  # "qubits": 4
        terms.state_width(width.text, width.line)
    for column in columns.values():
        if column.kind != "list":
            raise ReadError(f"expected a list, found {column.describe()}", column.line)
        if len(column.items) != len(labels.items):
            raise ReadError(
                f"this list has length {len(column.items)}, for {len(labels.items)} Pauli strings",
                column.line,
            )
    for row in zip(*(column.items for column in columns.values()), strict=True):
        add_record(dict(zip(columns, row, strict=True)), terms)


def _read_term(node: Node, terms: TermCollector) -> None:
    if node.kind == "scalar":
        _read_string(node, terms)
    elif node.kind == "list":
        add_record(_positional_fields(node), terms)
    elif node.kind == "call":
        raise ReadError(f"expected one term, found {node.describe()}", node.line)
    elif len(node.items) == 1 and _has_pauli_key(node.items[0]):
        _read_mapping(list(node.items), terms)
    else:
        add_record(_record_fields(node), terms)


def _record_fields(record: Node) -> Record:
    fields = named_parts(record.items)
    if Role.PAULI not in fields or Role.REAL not in fields:
        raise ReadError("a term needs the keys pauli and coeff, or their synonyms", record.line)
    for entry in record.items:
        role = role_of(entry.name)
        if role not in (*TERM_ROLES, Role.ROW_NUMBER, Role.NOTE):
            raise ReadError(
                f"cannot tell what {quote(entry.name)} is; "
                "a term has the keys pauli and coeff, and perhaps imag, qubits, index or note",
                entry.line,
            )
        if role is Role.ROW_NUMBER and Role.QUBITS not in fields:
            value = entry.text or entry.describe()
            check_row_number(entry.name, value, fields[Role.PAULI].text, entry.line)
    return fields


def _positional_fields(term: Node) -> Record:
    items = list(term.items)
    if len(items) not in (2, 3):
        raise ReadError(
            f"expected a Pauli string and a coefficient, found {term.describe()}", term.line
        )
    place = next((k for k, item in enumerate(items) if _is_pauli(item)), None)
    if place is None:  # an empty or mistyped label is still the one that is not a number
        place = int(items[0].text[:1] in set("0123456789+-.("))
    fields = {Role.PAULI: items.pop(place)}
    if len(items) == 2 and place < 2 and items[place].kind == "list":
        fields[Role.QUBITS] = items.pop(place)
    elif len(items) == 2 and place == 1:
        raise ReadError("cannot tell which of the two numbers is the coefficient", term.line)
    return fields | dict(zip((Role.REAL, Role.IMAGINARY), items, strict=False))
