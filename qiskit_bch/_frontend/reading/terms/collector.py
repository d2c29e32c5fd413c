"""Collect the terms of a file, check that they fit together, and build the operator."""

from array import array

import numpy as np
from qiskit.quantum_info import PauliList, SparsePauliOp

from qiskit_bch._frontend.reading import limits
from qiskit_bch._frontend.reading.errors import ReadError, quote
from qiskit_bch._frontend.reading.terms.coefficients import CoefficientParser
from qiskit_bch._frontend.reading.terms.paulis import PauliString, parse_whole_number

# Relative to the largest coefficient, since rounding errors come from sums of terms of that size.
_ROUNDING_LEVEL = 1e-12


class TermCollector:
    """The terms read so far, in the file's order and in memory linear in its size."""

    def __init__(self) -> None:
        self.numbers = CoefficientParser()
        self._coefficients: list[complex] = []
        self._lines: list[int] = []
        self._width = 1
        self._stated_width: int | None = None
        self._label_length: int | None = None
        self._labels: dict[int, str] = {}  # by row; identities need no entry
        self._has_indexed_terms = False
        self._rows, self._qubits, self._letters = array("i"), array("i"), bytearray()

    def __len__(self) -> int:
        return len(self._coefficients)

    def add(self, pauli: PauliString, coefficient: complex, line: int) -> None:
        """Append one term."""
        if isinstance(pauli, dict):
            self._add_indexed(pauli)
        elif pauli != "I":  # a lone I is the identity on any number of qubits
            self._add_dense(pauli, line)
        if self._labels and self._has_indexed_terms:
            raise ReadError("dense labels and indexed Pauli strings are mixed; use one kind", line)
        self._coefficients.append(coefficient)
        self._lines.append(line)
        self._check_size(line)

    def state_width(self, text: str, line: int) -> None:
        """Take the number of qubits that the file states. Call it before adding terms."""
        width = parse_whole_number(text, "number of qubits", limits.MAX_QUBITS, line)
        if self._stated_width not in (None, width):
            raise ReadError(f"the file states both {self._stated_width} and {width} qubits", line)
        self._stated_width = width

    def to_operator(self, *, reverse_labels: bool, least_width: int = 0) -> SparsePauliOp:
        """Run the checks that need the whole file, and build the operator.

        It has at least ``least_width`` qubits, unless labels or the file state its width.
        """
        if not self:
            raise ReadError("found no terms")
        self.numbers.check_commas()
        coefficients = self._real_coefficients()
        width = self._stated_width or self._label_length or max(self._width, least_width)
        limits.check_operator(len(self), width, self._lines[-1])
        z, x = np.zeros((2, len(self), width), dtype=bool)
        if self._labels:
            letters = np.frombuffer("".join(self._labels.values()).encode(), dtype="S1")
            letters = letters.reshape(len(self._labels), -1)[:, :: 1 if reverse_labels else -1]
            places: tuple[np.ndarray, ...] = (np.array(list(self._labels)),)
        else:
            letters = np.frombuffer(bytes(self._letters), dtype="S1")
            places = (np.asarray(self._rows), np.asarray(self._qubits))
        z[places] = (letters == b"Z") | (letters == b"Y")
        x[places] = (letters == b"X") | (letters == b"Y")
        return SparsePauliOp(PauliList.from_symplectic(z, x), coefficients, copy=False)

    def _add_indexed(self, pauli: dict[int, str]) -> None:
        self._has_indexed_terms = True
        self._width = max(self._width, max(pauli, default=0) + 1)
        self._rows.extend([len(self)] * len(pauli))
        self._qubits.extend(pauli)
        self._letters += "".join(pauli.values()).encode()

    def _add_dense(self, label: str, line: int) -> None:
        if self._label_length not in (None, len(label)):
            raise ReadError(
                f"{quote(label)} has length {len(label)}, "
                f"but earlier labels have length {self._label_length}",
                line,
            )
        if self._stated_width not in (None, len(label)):
            raise ReadError(
                f"{quote(label)} has length {len(label)}, "
                f"but the file states {self._stated_width} qubits",
                line,
            )
        self._label_length = len(label)
        self._width = max(self._width, len(label))
        if label.strip("I"):
            self._labels[len(self)] = label

    def _check_size(self, line: int) -> None:
        width = self._width if self._stated_width is None else self._stated_width
        if self._width > width:
            raise ReadError(f"the term needs {self._width} qubits; the file states {width}", line)
        limits.check_operator(len(self), width, line)

    def _real_coefficients(self) -> np.ndarray:
        values = np.array(self._coefficients, dtype=complex)
        if (overflowed := ~np.isfinite(values)).any():
            raise ReadError("the coefficient is too large", self._lines[overflowed.argmax()])
        not_real = np.abs(values.imag) > _ROUNDING_LEVEL * np.abs(values.real).max()
        if not_real.any():
            row = not_real.argmax()
            raise ReadError(
                f"the coefficient {values[row]} has an imaginary part above rounding level; "
                "a Hamiltonian needs real coefficients",
                self._lines[row],
            )
        return values.real
