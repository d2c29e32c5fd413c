"""The true error from a given state on a chain or a ladder, by matrix product states."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from qiskit_bch._algebra.pauli.convert import labels_of
from qiskit_bch._algebra.pauli.terms import Floats, Indices
from qiskit_bch._algebra.pauli.threads import serial_blas
from qiskit_bch._algebra.pauli.work import Budget, OverBudget
from qiskit_bch._certificates.claim import Claim, Feature
from qiskit_bch._certificates.light_cone.patch import Patch, patches
from qiskit_bch._certificates.light_cone.sources import Sources, line_order
from qiskit_bch._certificates.light_cone.strings import letter_matrix, terms_of
from qiskit_bch._certificates.prover import Proof, Prover
from qiskit_bch._certificates.simulation import limits
from qiskit_bch._certificates.simulation.blocks import gate_blocks, rotation_blocks
from qiskit_bch._certificates.simulation.circuit import Circuit, refined, simulated
from qiskit_bch._certificates.simulation.fine_formula import FineFormula
from qiskit_bch._certificates.simulation.mps import MatrixProductState
from qiskit_bch._formulas.formula import Formula
from qiskit_bch._formulas.rotations import rotation_count
from qiskit_bch._progress import progress


class ChainProver(Prover):
    """Computes a claim's quantity from Vψ and Uψ, and adds all that is discarded or cut off."""

    name = "matrix product states"
    needs = Feature.STATE
    covers = Feature.OBSERVABLE
    rank = 30

    def __init__(self, formula: Formula, claim: Claim, effort: str) -> None:
        super().__init__(formula, claim, effort)
        self._chains: dict[float, _Chain] = {}

    @classmethod
    def applies(cls, formula: Formula, claim: Claim, effort: str) -> bool:
        assert claim.state is not None
        if effort != "tight" or not claim.time or claim.state.factors is None:
            return False
        if claim.observables and not any(each.terms.size for each in claim.observables):
            return False
        return _line(formula)[1] <= limits.CHAIN_SPAN

    def prove(self, reps: int) -> Proof | None:
        with serial_blas():
            return refined(self._proofs(reps))

    def _proofs(self, reps: int) -> Iterator[Proof | None]:
        for accuracy in limits.CHAIN_ACCURACIES:
            if accuracy not in self._chains:
                self._chains[accuracy] = _Chain(self.formula, self.claim, accuracy)
            yield self._chains[accuracy].prove(reps)


class _Chain:
    """Both sides to about ``accuracy``, on just the patch that the observables feel."""

    def __init__(self, formula: Formula, claim: Claim, accuracy: float) -> None:
        assert claim.state is not None
        self._whole, self._claim, self._accuracy = formula, claim, accuracy
        self._formula, self._state, self._patch = formula, claim.state, None
        if claim.observables:
            self._sources = Sources(claim.observables, formula.num_qubits)
            time, angles = formula.scaled_time(claim.time), [accuracy * limits.CHAIN_EDGE]
            felt = next(patches(formula, self._sources.letters, time, angles))
            qubits, self._state = claim.state.around(felt)
            # The state is right on the felt qubits alone, so only those may evolve.
            self._patch = Patch(formula, qubits, felt)
            self._formula, self._letters = self._patch.formula(), self._sources.letters[:, qubits]
        self._site_of, self._span = _line(self._formula)

    def prove(self, reps: int) -> Proof | None:
        claim, work = self._claim, limits.CIRCUIT_SIDE_WORK
        if rotation_count(self._formula, reps) * limits.CALL_WORK > work or self._exact is None:
            return None
        ours, exact = self._run(Circuit.of(self._formula, claim.time, reps), work), self._exact
        if ours is None:
            return None
        bond = max(ours.largest_bond, exact.largest_bond)
        method = f"both sides on {len(self._site_of)} qubits, with bonds of up to {bond}"
        if not claim.observables:
            return simulated(*self._distance(ours, exact, reps), method)
        differences = self._values(ours) - self._exact_values
        moved = sum(s.error * (2 + s.error) + 2 * s.reading_error() for s in (ours, exact))
        losses = self._sources.sizes.sum(axis=1) * (moved + self._cut(reps)) + self._sources.errors
        errors = np.abs(self._sources.coeffs @ differences)
        worst = int(np.argmax(errors + losses))
        return simulated(errors[worst], losses[worst], method)

    @cached_property
    def _exact(self) -> MatrixProductState | None:
        if self._span > limits.CHAIN_SPAN:
            return None
        time = self._claim.time * self._formula.scale
        circuit = FineFormula(self._formula.generator).circuit(time, self._accuracy / 2)
        return circuit and self._run(circuit, limits.EXACT_SIDE_WORK)

    @cached_property
    def _exact_values(self) -> Floats:
        assert self._exact is not None
        return self._values(self._exact)

    def _run(self, circuit: Circuit, work: float) -> MatrixProductState | None:
        """Evolve, but for the phase. Return None once the work predicts that it will not last."""
        assert self._state.factors is not None
        sites, order = len(self._site_of), np.argsort(self._site_of)
        state = MatrixProductState(self._state.factors[order], self._state.error + circuit.error)
        pieces = [(gate_blocks(self._state.gates, self._site_of), 1)]
        pieces += [
            (rotation_blocks(piece, self._site_of), times) for piece, times in circuit.pieces
        ]
        left = sum(len(blocks) * times for blocks, times in pieces)
        sweeps = 1 + 2 * left / sites
        cutoff, budget = (self._accuracy / sweeps) ** 2 / sites, Budget(work)
        if left * limits.SPLIT_WORK > work:
            return None
        try:
            for blocks, times in pieces:
                for _ in progress(range(times if blocks else 0), "Evolving the chain"):
                    before = budget.spent
                    state.apply(blocks, cutoff, budget)
                    left -= len(blocks)
                    if (
                        times > 1
                        and budget.spent + (budget.spent - before) * left / len(blocks) > work
                    ):
                        return None
        except OverBudget:
            return None
        return state if state.error < limits.USELESS_LOSS else None

    def _values(self, state: MatrixProductState) -> Floats:
        on_sites = self._letters[:, np.argsort(self._site_of)]
        strings = labels_of(terms_of(on_sites, np.ones(on_sites.shape[0])))
        return np.array(state.expectations(strings))

    def _distance(
        self, ours: MatrixProductState, exact: MatrixProductState, reps: int
    ) -> tuple[float, float]:
        phase = np.exp(1j * Circuit.of(self._formula, self._claim.time, reps).phase)
        square = (ours.overlap(ours) + exact.overlap(exact) - 2 * phase * exact.overlap(ours)).real
        distance, reading = (
            math.sqrt(max(square, 0)),
            6 * sum(s.reading_error() for s in (ours, exact)),
        )
        return distance, ours.error + exact.error + math.sqrt(distance**2 + reading) - distance

    def _cut(self, reps: int) -> float:
        """Bound what leaving out the rest changes in any one string, on both sides together."""
        patch, time = self._patch, self._whole.scaled_time(self._claim.time)
        if patch is None:
            return 0.0
        start = patch.probes.at_start(self._letters).max(axis=1, keepdims=True)
        layers = (
            layer
            for piece, times in self._whole.schedule(reps)[::-1]
            for _ in range(times)
            for layer in piece[::-1]
        )
        return self._cut_of_evolution + float(patch.through(layers, time / reps, start)[1][0])

    @cached_property
    def _cut_of_evolution(self) -> float:
        assert self._patch is not None
        time = self._whole.scaled_time(self._claim.time)
        table = self._patch.probes.arrivals(self._letters, time, limits.CHAIN_TIME_BINS)[:, -1]
        return float(self._patch.cut_of_evolution(table, time).max())


def _line(formula: Formula) -> tuple[list[int], int]:
    """Return each qubit's site on a line, and the most sites that a string of the formula spans."""
    sums = {formula.generator, *(x.strings for layers, _ in formula.schedule(3) for x in layers)}
    matrices = [letter_matrix(x.terms, x.num_qubits) for x in sums]

    def span(site_of: Indices) -> int:
        spans = [0]
        for letters in matrices:
            starts, sites = (
                letters.indptr[:-1][np.diff(letters.indptr) > 0],
                site_of[letters.indices],
            )
            if len(starts):
                spans.append(
                    (np.maximum.reduceat(sites, starts) - np.minimum.reduceat(sites, starts)).max()
                )
        return 1 + int(max(spans))

    best = min(np.arange(formula.num_qubits), np.argsort(line_order(formula.generator)), key=span)
    return best.tolist(), span(best)
