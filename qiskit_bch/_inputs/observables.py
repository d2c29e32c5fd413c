"""Checking and packing the ``observable`` argument, in every form that an Estimator takes."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from qiskit.primitives.containers.observables_array import ObservablesArray
from qiskit.quantum_info import Pauli, PauliList, SparseObservable, SparsePauliOp

from qiskit_bch._algebra.pauli.convert import MAX_PROJECTED_TERMS, labels_of
from qiskit_bch._algebra.pauli.hamiltonian import Operator, finite_terms
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._certificates.claim import Observable
from qiskit_bch._numerics.rounding import UNIT_ROUNDOFF, round_up

ObservablesLike: TypeAlias = (
    Operator | str | Mapping[Any, float] | ObservablesArray | np.ndarray | Sequence[Any]
)

_DUST = 1e-12  # An imaginary part this small beside the largest coefficient is rounding.


def observables_of(observable: ObservablesLike, num_qubits: int) -> tuple[Observable, ...]:
    named = list(flattened("observable", observable))
    if not named:
        raise ValueError("observable must hold at least one operator, got an empty list")
    return tuple(_observable_of(name, each, num_qubits) for name, each in named)


def width_of(observable: ObservablesLike) -> int:
    """Return the qubits of the first observable, if there is one."""
    operators = (_operator_of(name, each) for name, each in flattened("observable", observable))
    return next((each.num_qubits for each in operators), 0)


def pauli_sums_of(
    observable: ObservablesLike, num_qubits: int
) -> tuple[list[PauliSum], list[float]]:
    """Return each observable as Pauli strings besides the identity, and then all their offsets."""
    observables = observables_of(observable, num_qubits)
    if any(each.is_norm_only for each in observables):
        raise ValueError("observable has too many projectors to be written as Pauli strings")
    return [x.terms.scaled(x.scale) for x in observables], [x.offset for x in observables]


def measured_array(observable: ObservablesLike, num_qubits: int) -> np.ndarray:
    """Return each observable as a SparsePauliOp, in the shape that an Estimator would give them."""
    shape = _shape_of(observable)
    identity = SparsePauliOp("I" * num_qubits)
    operators = np.empty(math.prod(shape), object)
    for place, each in enumerate(observables_of(observable, num_qubits)):
        if not (each.terms.size or each.offset):
            raise ValueError("an Estimator takes no observable that is zero")
        operators[place] = (as_operator(each) + each.offset * identity).simplify(0, 0)
    return operators.reshape(shape)


def _shape_of(observables: Any) -> tuple[int, ...]:
    if not isinstance(observables := as_lists(observables), list):
        return ()
    if len(shapes := set(map(_shape_of, observables))) != 1:
        raise ValueError("observable must be an array of operators, but its lists are ragged")
    return len(observables), *shapes.pop()


def flattened(name: str, observables: Any) -> Iterator[tuple[str, Any]]:
    """Yield each observable of a nested list, after the name that an error should call it by."""
    observables = as_lists(observables)
    if isinstance(observables, list):
        for index, each in enumerate(observables):
            yield from flattened(f"{name}[{index}]", each)
    else:
        yield name, observables


def as_lists(observables: Any) -> Any:
    """Return any container of observables as a list, and a single observable as it is."""
    if isinstance(observables, tuple | PauliList):
        return list(observables)
    is_array = isinstance(observables, np.ndarray) and observables.dtype.kind in "OU"
    if is_array or isinstance(observables, ObservablesArray):
        return observables.tolist()
    return observables


def as_operator(observable: Observable) -> SparsePauliOp | SparseObservable:
    """Return the observable without its offset, which no error depends on.

    It is a SparsePauliOp, unless it is too large to write as one.
    """
    terms, width = observable.terms, observable.terms.num_qubits
    if observable.unexpanded is not None:
        offset = observable.offset * SparseObservable.identity(width)
        return (observable.unexpanded - offset).simplify(0)
    pairs = zip(labels_of(terms.terms), observable.scale * terms.coeffs, strict=True)
    return SparsePauliOp.from_sparse_list([(*label, coeff) for label, coeff in pairs], width)


def _observable_of(name: str, given: Any, num_qubits: int) -> Observable:
    operator = _operator_of(name, given)
    if operator.num_qubits != num_qubits:
        raise ValueError(
            f"{name} must act on the hamiltonian's {num_qubits} qubits, got {operator.num_qubits}"
        )
    if isinstance(operator, SparseObservable) and _is_too_large(operator):
        return _norm_only(name, operator)
    return _packed(name, operator)


def _operator_of(name: str, given: Any) -> Operator:
    if isinstance(given, Pauli | SparsePauliOp | SparseObservable):
        return given
    if not isinstance(given, str | Mapping):
        raise TypeError(
            f"{name} must be a Pauli, SparsePauliOp, SparseObservable, label, or dict from labels "
            f"to coefficients, got {type(given).__name__}"
        )
    try:
        if isinstance(given, str):
            return SparseObservable.from_label(given)
        return SparseObservable.from_list([_labelled(key, coeff) for key, coeff in given.items()])
    except (TypeError, ValueError) as cause:
        raise ValueError(
            f"{name} takes labels of one length, in the letters I, X, Y, Z, 0, 1, +, -, r and l, "
            f"with numbers as coefficients: {cause}"
        ) from None


def _labelled(key: str | Pauli, coeff: complex) -> tuple[str, complex]:
    if isinstance(key, Pauli):
        ((label, phase),) = SparsePauliOp(key).to_list()
        return label, phase * coeff
    return key, coeff


def _packed(name: str, operator: Operator) -> Observable:
    terms, coeffs = finite_terms(name, operator)
    real = PauliSum.of(operator.num_qubits, terms.with_coeffs(coeffs.real.copy()))
    imaginary = PauliSum.of(operator.num_qubits, terms.with_coeffs(coeffs.imag.copy()))
    if not np.isfinite(real.one_norm()):
        raise ValueError(f"{name}'s coefficients overflow double precision")
    sizes = np.abs(imaginary.coeffs)
    if sizes.max(initial=0) > _DUST * np.abs(coeffs).max(initial=0):
        row = int(sizes.argmax())
        letters, qubits = labels_of(imaginary.terms)[row]
        term = " ".join(f"{p}{q}" for p, q in zip(letters, qubits, strict=True)) or "the identity"
        raise ValueError(
            f"{name} must be Hermitian, but {term} has the imaginary part {imaginary.coeffs[row]:g}"
        )
    acts = real.terms.weights() > 0
    traceless = real.take(np.flatnonzero(acts & (real.coeffs != 0)))
    scale = float(np.abs(traceless.coeffs).max(initial=0)) or 1.0
    error = imaginary.one_norm() + imaginary.rounding
    if traceless.size > 1:  # Dividing by the scale rounds the other coefficients.
        error += 2 * UNIT_ROUNDOFF * traceless.one_norm()
    # Distinct strings are copied as they are; only merging them rounds.
    if real.size < terms.size or isinstance(operator, SparseObservable):
        error += real.rounding
    offset = float(real.coeffs[~acts].sum())
    return Observable(traceless.with_coeffs(traceless.coeffs / scale), scale, offset, error)


def _is_too_large(operator: SparseObservable) -> bool:
    """Each projector doubles the Pauli strings of its term."""
    counts = [_projector_count(letters) for letters, _, _ in operator.to_sparse_list()]
    return any(counts) and sum(2**count for count in counts) > MAX_PROJECTED_TERMS


def _projector_count(letters: str) -> int:
    return len(letters) - sum(map(letters.count, "XYZ"))


def _norm_only(name: str, operator: SparseObservable) -> Observable:
    """Bound the spectrum term by term. A product of projectors is 1/2 ± 1/2, and any other ±1."""
    coeffs = np.array(operator.coeffs, complex)
    one_norm = float(np.abs(coeffs).sum())
    if not np.isfinite(one_norm):
        raise ValueError(f"{name} must have finite coefficients")
    imaginary = np.abs(np.array(operator.simplify(0).coeffs, complex).imag).max(initial=0)
    if imaginary > _DUST * np.abs(coeffs).max():
        raise ValueError(f"{name} must be Hermitian, but has the imaginary part {imaginary:g}")
    terms = [(letters, qubits, coeff.real) for letters, qubits, coeff in operator.to_sparse_list()]
    offset, radius = 0.0, float(np.abs(coeffs.imag).sum())
    for letters, _, coeff in terms:
        if not letters:
            offset += coeff
        elif _projector_count(letters) == len(letters):
            offset += coeff / 2
            radius += abs(coeff) / 2
        else:
            radius += abs(coeff)
    offset_rounding = 2 * len(terms) * UNIT_ROUNDOFF * one_norm
    return Observable(
        PauliSum(operator.num_qubits),
        offset=offset,
        error=round_up(radius + offset_rounding, 2 * len(terms)),
        unexpanded=SparseObservable.from_sparse_list(terms, operator.num_qubits),
    )
