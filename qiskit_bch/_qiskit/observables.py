"""Checking and packing the ``observable`` argument."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from qiskit.quantum_info import PauliList, SparseObservable, SparsePauliOp

from qiskit_bch._algebra.pauli.convert import labels_of
from qiskit_bch._algebra.pauli.hamiltonian import Operator, finite_terms
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.table_kernels import UNIT_ROUNDOFF
from qiskit_bch._certificates.claim import Observable

ObservablesLike: TypeAlias = Operator | Sequence[Operator]

_DUST = 1e-12  # An imaginary part this small beside the largest coefficient is rounding.


def observables_of(observable: ObservablesLike, num_qubits: int) -> tuple[Observable, ...]:
    if not isinstance(observable, list | tuple | PauliList):
        return (_observable_of("observable", observable, num_qubits),)
    if not len(observable):
        raise ValueError("observable must hold at least one operator, got an empty list")
    return tuple(
        _observable_of(f"observable[{k}]", each, num_qubits) for k, each in enumerate(observable)
    )


def as_operator(observable: Observable) -> SparsePauliOp:
    """Return the observable without its offset, which no error depends on."""
    terms, width = observable.terms, observable.terms.num_qubits
    pairs = zip(labels_of(terms.terms), observable.scale * terms.coeffs, strict=True)
    return SparsePauliOp.from_sparse_list([(*label, coeff) for label, coeff in pairs], width)


def _observable_of(name: str, operator: Any, num_qubits: int) -> Observable:
    terms, coeffs = finite_terms(name, operator)
    if operator.num_qubits != num_qubits:
        raise ValueError(
            f"{name} must act on the hamiltonian's {num_qubits} qubits, got {operator.num_qubits}"
        )
    real, imaginary = (
        PauliSum.of(num_qubits, terms.with_coeffs(part.copy()))
        for part in (coeffs.real, coeffs.imag)
    )
    sizes = np.abs(imaginary.coeffs)
    if not np.isfinite(real.one_norm()):
        raise ValueError(f"{name}'s coefficients overflow double precision")
    if sizes.max(initial=0) > _DUST * np.abs(coeffs).max(initial=0):
        letters, qubits = labels_of(imaginary.terms)[row := int(sizes.argmax())]
        term = " ".join(f"{p}{q}" for p, q in zip(letters, qubits, strict=True)) or "the identity"
        raise ValueError(
            f"{name} must be Hermitian, but {term} has the imaginary part {imaginary.coeffs[row]:g}"
        )
    acts = real.terms.weights() > 0
    traceless = real.take(np.flatnonzero(acts & (real.coeffs != 0)))
    scale = float(np.abs(traceless.coeffs).max(initial=0)) or 1.0
    error = imaginary.one_norm() + imaginary.rounding
    error += 2 * UNIT_ROUNDOFF * traceless.one_norm() * (traceless.size > 1)  # From scaling.
    # Distinct strings are copied as they are; only merging them rounds.
    merged = real.size < terms.size or isinstance(operator, SparseObservable)
    return Observable(
        traceless.with_coeffs(traceless.coeffs / scale),
        scale,
        float(real.coeffs[~acts].sum()),
        error + real.rounding * merged,
    )
