"""Measuring certified observables on an Estimator, with none of their terms lost."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from qiskit.circuit import QuantumCircuit
from qiskit.primitives import BaseEstimatorV2
from qiskit.quantum_info import SparseObservable, SparsePauliOp

from qiskit_bch._certificates.claim import Observable
from qiskit_bch._inputs.observables import as_operator

_FAINT = 1e-7  # Every Estimator drops the terms below 1e-8.


class _Part(NamedTuple):
    """``weight`` times ``operator`` is a summand of the observable numbered ``owner``."""

    owner: int
    weight: float
    operator: SparsePauliOp | SparseObservable


class Readout:
    def __init__(self, observables: Sequence[Observable]) -> None:
        self._offsets = [each.offset for each in observables]
        self._parts = [
            part for owner, each in enumerate(observables) for part in _parts_of(owner, each)
        ]

    def values(
        self, estimator: BaseEstimatorV2, circuit: QuantumCircuit
    ) -> tuple[list[float], dict[str, Any]]:
        """Return each observable's value after the circuit, and the estimator's metadata.

        The observables are on the qubits before any layout.
        """
        values = list(self._offsets)
        if not self._parts:
            return values, {}
        operators = [part.operator.apply_layout(circuit.layout) for part in self._parts]
        result = estimator.run([(circuit, operators)]).result()[0]
        for part, value in zip(self._parts, result.data.evs, strict=True):
            values[part.owner] += part.weight * value
        return values, result.metadata


def _parts_of(owner: int, observable: Observable) -> Iterator[_Part]:
    """Yield the terms of ordinary size as they are, and then the fainter ones, magnified."""
    operator = as_operator(observable)
    terms = [(p, q, coeff.real) for p, q, coeff in operator.to_sparse_list() if coeff.real]
    weight = 1.0
    while terms:
        least = _FAINT * weight
        clear = [(p, q, coeff / weight) for p, q, coeff in terms if abs(coeff) >= least]
        if clear:
            yield _Part(owner, weight, type(operator).from_sparse_list(clear, operator.num_qubits))
        terms = [(p, q, coeff) for p, q, coeff in terms if abs(coeff) < least]
        weight = max((abs(coeff) for _, _, coeff in terms), default=1.0)
