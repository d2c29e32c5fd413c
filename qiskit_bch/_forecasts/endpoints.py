"""The error at the end of one run, for a circuit or for a weighted sum of circuits.

Among many rough circuits, some end near the right value by chance, though they do not follow the
curve at all. So a circuit's error is taken as its largest at this time and at some shorter ones.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from qiskit_bch._algebra.pauli.convert import labels_of, pack
from qiskit_bch._algebra.pauli.letters import letter_matrix, supports
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.terms import Floats
from qiskit_bch._certificates.claim import Claim
from qiskit_bch._forecasts.band import band_of
from qiskit_bch._forecasts.parts import Part
from qiskit_bch._forecasts.study import Study
from qiskit_bch._forecasts.verdict import verdict
from qiskit_bch._formulas.formula import Formula
from qiskit_bch._numerics.work import Budget
from qiskit_bch._workspace import Workspace

# Where all the qubits are simulated, a lucky value is really right, so earlier errors count less.
_EARLIER_SHARE = 0.5
# To see how the terms of a sum vary together: the most sums, and the most terms of each.
_SQUARED_SUMS, _SQUARED_TERMS = 4, 48


class EndError(NamedTuple):
    """What patches show for each observable.

    Attributes:
        margin: The upper end of the errors' likely range, as a multiple of them.
        signal: The size of its exact value without the offset, or the root mean square of that
            over the second half of the run if that is larger.
    """

    errors: Floats
    margin: float
    settled: bool
    notes: tuple[str, ...]
    signal: Floats


class Endpoint:
    """Errors down to the ``finest_error`` can be told apart."""

    def __init__(
        self, study: Study, claim: Claim, finest_error: float, workspace: Workspace
    ) -> None:
        self._study = study
        self._claim = claim
        self.finest_error = finest_error
        self._accuracy = finest_error / (claim.ceiling / 2)
        self._workspace = workspace
        self._window = study.key_window
        self._blindness: float | None = None

    @property
    def is_exact(self) -> bool:
        """Whether :meth:`signed` sees all the qubits that matter, and every observable."""
        return self._window.patch.is_whole and len(self._window.served) == len(self._study.parts)

    def signed(self, formula: Formula, counts: Sequence[int], budget: Budget) -> Floats:
        """Return rough errors, by count, by time and by observable. Raises OverBudget.

        They come from one patch, and so only for some observables.
        """
        weights = np.eye(len(counts))
        timetable = self._study.timetabler.at_the_end(formula, counts, weights, self._accuracy)
        readings = self._study.read(self._window, timetable, budget, self._workspace)
        parts = self._study.parts
        columns = []
        for owner in sorted({parts[number].owner for number in readings}):
            served = [number for number in readings if parts[number].owner == owner]
            error = np.zeros(len(timetable.times))
            for number in served:
                reading = readings[number]
                weight = 1.0
                if (products := parts[number].products) is not None:
                    weight = np.abs(products.strings.coeffs[~reading.is_held]).sum()
                error += reading.held_error + weight * reading.error
            whole_size = sum(_size(part) for part in parts if part.owner == owner)
            columns.append(error * whole_size / sum(_size(parts[number]) for number in served))
        errors = np.transpose(columns).reshape(len(counts), -1, len(columns))
        if self.is_exact:
            errors[:, :-1] *= _EARLIER_SHARE
        return errors

    def forecast(self, formula: Formula, counts: Sequence[int], weights: Floats) -> EndError:
        """Go on to larger patches, around every observable. Raises NoForecast."""
        study = self._study
        timetable = study.timetabler.at_the_end(formula, counts, weights[None], self._accuracy)
        found = study.levels_of(timetable, max(counts), self._workspace)
        last = found.levels[-1]
        typical = np.sqrt(np.mean(np.square(found.values), axis=1))
        signal = np.maximum(np.abs(found.values[:, -1]), typical)
        if last.is_whole:
            margin = band_of([], is_whole=True).high
            earlier = _EARLIER_SHARE * last.by_observable.max(axis=1)
            return EndError(
                np.maximum(last.by_observable[:, -1], earlier), margin, True, (), signal
            )
        forecast = verdict(study, found, max(counts), math.inf)
        widening = forecast.error / last.errors.max() * self._missed_by_patches(formula, counts)
        errors = widening * last.by_observable.max(axis=1)
        margin = forecast.high / forecast.error
        return EndError(errors, margin, forecast.settled, forecast.notes, signal)

    def crowding(self, formula: Formula) -> float:
        """Return the variance of a sum in the evolved state, over that of unrelated terms.

        It is the largest that the patch shows, and at least 1. Where more terms share each qubit
        than on the patch, as in a sum over all pairs, it grows in proportion.
        """
        patch = self._window.patch
        sums: list[PauliSum] = []
        growths = []
        for observable in self._claim.observables:
            held = observable.terms.take(np.flatnonzero(patch.holds(observable.terms)))
            if held.size > 1 and len(sums) < _SQUARED_SUMS:
                largest = np.argsort(-np.abs(held.coeffs), kind="stable")[:_SQUARED_TERMS]
                sums.append(patch.operator(held.take(largest)))
                growths.append(_sharing(observable.terms) / _sharing(sums[-1]))
        if not sums:
            return 1.0
        window = self._window._replace(served=[], operators=(*sums, *map(_squared, sums)))
        timetable = self._study.timetabler.at_the_end(formula, [1], np.eye(1), self._accuracy)
        sitting = self._study.sitting_for(timetable, self._workspace)
        means, squares = np.split(sitting.values(window, Budget())[1][-1], 2)
        unrelated = np.array([each.coeffs @ each.coeffs for each in sums])
        return max(1.0, float(np.max((squares - means**2) / unrelated * growths)))

    def _missed_by_patches(self, formula: Formula, counts: Sequence[int]) -> float:
        """Where couplings reach far, classical spins show by what factor. It is found only once."""
        if not self._study.is_wide:
            return 1.0
        if self._blindness is None:
            found = self._study.levels(formula, max(counts), self._workspace)
            with_spins = verdict(self._study, found, max(counts), math.inf).error
            self._blindness = max(1.0, with_spins / float(found.levels[-1].errors.max()))
        return self._blindness


def _size(part: Part) -> float:
    return (part.operator if part.products is None else part.products.strings).one_norm()


def _sharing(x: PauliSum) -> float:
    """Return about how many terms act on each qubit that any does."""
    touches = supports(letter_matrix(x.terms, x.num_qubits))
    by_qubit = np.abs(x.coeffs) @ touches
    return float(by_qubit @ by_qubit / np.sum(x.coeffs**2 @ touches))


def _squared(x: PauliSum) -> PauliSum:
    terms = [(*label, coeff) for label, coeff in zip(labels_of(x.terms), x.coeffs, strict=True)]
    operator = SparsePauliOp.from_sparse_list(terms, x.num_qubits)
    return PauliSum.of(x.num_qubits, pack((operator @ operator).simplify())[0])
