"""An observable's true error over a range of times, by tensor networks on the patch it feels."""

from contextlib import suppress

import numpy as np

from qiskit_bch._algebra.pauli.terms import Floats
from qiskit_bch._algebra.pauli.threads import serial_blas
from qiskit_bch._algebra.pauli.work import OverBudget
from qiskit_bch._certificates.claim import Claim, Feature
from qiskit_bch._certificates.driven.band_limit import BandLimit, nodes, only_at
from qiskit_bch._certificates.driven.stages import in_stages
from qiskit_bch._certificates.prover import Proof, Prover
from qiskit_bch._certificates.simulation import limits
from qiskit_bch._certificates.simulation.circuit import Circuit, refined, simulated
from qiskit_bch._certificates.simulation.networks import network
from qiskit_bch._certificates.simulation.networks.fine_formula import FineFormula
from qiskit_bch._certificates.simulation.networks.prover import LocalComparison, NetworkProver
from qiskit_bch._formulas.formula import Formula
from qiskit_bch._formulas.rotations import rotation_count
from qiskit_bch._progress import progress

_ACCURACIES = (2e-5, 5e-7)
_CIRCUITS_WORK = 3 * limits.CIRCUIT_SIDE_WORK  # For all sample times, at one number of steps.
_FINE_ROTATIONS_PER_TERM = 7
_LEAST_WORK_SHARE = 0.3  # Of the exact side's work, were its bonds to stay small.
_PREVIEWED_TIMES = 8
_FEW_QUBITS = 12  # State vectors are quicker.

_Values = tuple[Floats, float]  # Each string's value, and a bound on their errors.


class RangeNetworkProver(Prover):
    """Bounds the error on a patch by a polynomial through its values, and adds the patch's cuts."""

    name = "tensor networks at sample times"
    needs = Feature.RANGE | Feature.STATE | Feature.OBSERVABLE
    rank = 31
    declines_for_work = True

    def __init__(self, formula: Formula, claim: Claim, effort: str) -> None:
        super().__init__(formula, claim, effort)
        self._levels: dict[float, _Sweep] = {}

    @classmethod
    def applies(cls, formula: Formula, claim: Claim, effort: str) -> bool:
        longest = only_at(claim, claim.longest_time)
        return formula.num_qubits > _FEW_QUBITS and NetworkProver.applies(formula, longest, effort)

    def prove(self, reps: int) -> Proof | None:
        with serial_blas():
            return refined(self._level(accuracy).over_range(reps) for accuracy in _ACCURACIES)

    def preview(self, reps: int) -> Proof | None:
        with serial_blas():
            return self._level(_ACCURACIES[0]).preview(reps)

    def _level(self, accuracy: float) -> "_Sweep":
        if accuracy not in self._levels:
            self._levels[accuracy] = _Sweep(self.formula, self.claim, accuracy)
        return self._levels[accuracy]


class _Sweep(LocalComparison):
    """The patch and its cuts are those of the longest time, and so hold for every other."""

    def __init__(self, formula: Formula, claim: Claim, accuracy: float) -> None:
        super().__init__(formula, only_at(claim, claim.longest_time), accuracy)
        self._range = claim
        self._sweeps: dict[int, list[_Values] | None] = {}

    def over_range(self, reps: int) -> Proof | None:
        band = self._band(reps)
        if (found := self._errors(reps, band.degree + 1, 1)) is None:
            return None
        errors, losses = found
        sources, cuts = self._sources, self._cut_of_evolution + self._cut_of_circuit(reps)
        bounds = np.array([band.from_values(*each) for each in zip(errors, losses, strict=True)])
        bounds[:, 1] += sources.sizes @ cuts + sources.errors
        method = (
            f"both sides as tensor networks of {self._state.num_qubits} qubits at "
            f"{band.degree + 1} times, and a polynomial through them"
        )
        error, lost = max(bounds, key=sum)
        return simulated(error, lost, method)

    def preview(self, reps: int) -> Proof | None:
        count = self._band(reps).degree + 1
        if (found := self._errors(reps, count, max(1, count // _PREVIEWED_TIMES))) is None:
            return None
        return simulated(max(np.abs(found[0]).max() - found[1].max(), 0.0), 0.0, "a few times")

    def _band(self, reps: int) -> BandLimit:
        """Where the degree for one step serves, all counts share its nodes and the exact side."""
        gap = self._accuracy / 4
        band, common = (BandLimit.of(self._formula, self._range, each, gap) for each in (reps, 1))
        is_close = band.degree <= common.degree <= 1.2 * band.degree
        return band._replace(degree=common.degree) if is_close else band

    def _errors(self, reps: int, count: int, stride: int) -> tuple[Floats, Floats] | None:
        """Return each observable's errors at every ``stride``-th node, and what they may lack."""
        if count * rotation_count(self._formula, reps) * limits.SPLIT_WORK > 2 * _CIRCUITS_WORK:
            return None
        work, times = 2 * _CIRCUITS_WORK / count, nodes(self._range, count)
        rows, moved = [], 0.0
        # The longest time is the likeliest to be out of reach, so it comes before the exact side.
        for node in progress(np.argsort(-np.abs(times))[::stride].tolist(), "Sampling the range"):
            circuit = Circuit.of(self._formula, float(times[node]), reps)
            ours = network.run(circuit, self._state, self._tree, self._accuracy, work)
            if ours is None or (exact := self._exact_at(count)) is None:
                return None
            (values, own), (true_values, true_own) = self._values(ours), exact[node]
            rows.append((node, self._sources.coeffs @ (values - true_values)))
            moved = max(moved, own + true_own)
        errors = np.transpose([row for _, row in sorted(rows, key=lambda each: each[0])])
        return errors, moved * self._sources.sizes.sum(axis=1)

    def _exact_at(self, count: int) -> list[_Values] | None:
        if count not in self._sweeps:
            self._sweeps[count] = self._sweep(count)
        return self._sweeps[count]

    def _sweep(self, count: int) -> list[_Values] | None:
        """Evolve from each node to the next, starting at the end that is nearer to 0."""
        formula, accuracy, work = self._formula, self._accuracy, limits.EXACT_SIDE_WORK
        least_work = count * formula.generator.size * _FINE_ROTATIONS_PER_TERM * limits.SPLIT_WORK
        if (
            least_work > _LEAST_WORK_SHARE * work
            or self._cut_of_evolution.max() > limits.NETWORK_CUT * accuracy
        ):
            return None
        times, fine = nodes(self._range, count), FineFormula(formula.generator)
        direction = 1 if abs(times[0]) < abs(times[-1]) else -1
        gaps = np.diff(times[::direction], prepend=0.0) * formula.scale
        rate = accuracy / 2 / np.abs(gaps).sum()
        circuits = [fine.circuit(gap, rate * abs(gap)) for gap in gaps.tolist()]
        with suppress(OverBudget):
            if len(found := [each for each in circuits if each is not None]) == count:
                states = in_stages(found, self._state, self._tree, accuracy, work)
                return [self._values(state) for state in states][::direction]
        return None
