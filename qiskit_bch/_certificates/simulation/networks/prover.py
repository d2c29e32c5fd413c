"""The true error from a given state, on a chain, a ladder or a lattice with few short loops."""

import copy
from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy import sparse

from qiskit_bch._algebra.pauli.convert import labels_of
from qiskit_bch._algebra.pauli.terms import Floats
from qiskit_bch._algebra.pauli.threads import serial_blas
from qiskit_bch._certificates.claim import Claim, Feature
from qiskit_bch._certificates.light_cone.patch import Patch, patches
from qiskit_bch._certificates.light_cone.sources import Sources
from qiskit_bch._certificates.light_cone.strings import letter_matrix, supports, terms_of
from qiskit_bch._certificates.prover import Proof, Prover
from qiskit_bch._certificates.simulation import limits
from qiskit_bch._certificates.simulation.circuit import Circuit, refined, simulated
from qiskit_bch._certificates.simulation.memory import remembered
from qiskit_bch._certificates.simulation.networks import network
from qiskit_bch._certificates.simulation.networks.fine_formula import FineFormula
from qiskit_bch._certificates.simulation.networks.state import TreeState
from qiskit_bch._certificates.simulation.networks.tree import Tree, best_line
from qiskit_bch._formulas.formula import Formula
from qiskit_bch._formulas.rotations import rotation_count


class NetworkProver(Prover):
    """Computes a claim's quantity from Vψ and Uψ, and adds all that is discarded or cut off."""

    name = "tensor networks"
    needs = Feature.STATE
    covers = Feature.OBSERVABLE
    rank = 30
    declines_for_work = True

    def __init__(self, formula: Formula, claim: Claim, effort: str) -> None:
        super().__init__(formula, claim, effort)
        self._levels: dict[float, _Comparison] = {}

    @classmethod
    def applies(cls, formula: Formula, claim: Claim, effort: str) -> bool:
        state = claim.state
        if effort != "tight" or not claim.time or state is None or state.factors is None:
            return False
        if any(len(gate.qubits) > 2 for gate in state.gates):
            return False
        if claim.observables:
            is_local = formula.generator.terms.weights().max(initial=0) <= limits.NETWORK_SPAN
            return bool(is_local) and any(each.terms.size for each in claim.observables)
        return best_line(formula)[1] <= limits.NETWORK_SPAN

    def prove(self, reps: int) -> Proof | None:
        with serial_blas():
            return refined(self._proofs(reps))

    def _proofs(self, reps: int) -> Iterator[Proof | None]:
        kind = LocalComparison if self.claim.observables else _Comparison
        for accuracy in limits.NETWORK_ACCURACIES:
            if accuracy not in self._levels:
                self._levels[accuracy] = kind(self.formula, self.claim, accuracy)
            yield self._levels[accuracy].prove(reps)


class _Comparison:
    """Both sides on all qubits, to about ``accuracy``."""

    def __init__(self, formula: Formula, claim: Claim, accuracy: float) -> None:
        assert claim.state is not None
        self._formula, self._state = formula, claim.state
        self._claim, self._time, self._accuracy = claim, claim.time, accuracy

    def prove(self, reps: int) -> Proof | None:
        work = limits.CIRCUIT_SIDE_WORK
        if (
            rotation_count(self._formula, reps) + 20 * reps
        ) * limits.CALL_WORK > work or self._exact is None:
            return None
        circuit = Circuit.of(self._formula, self._time, reps)
        if (ours := network.run(circuit, self._state, self._tree, self._accuracy, work)) is None:
            return None
        shape = "tree" if max(map(len, self._tree.neighbours)) > 2 else "matrix product"
        method = (
            f"both sides as {shape} states of {self._state.num_qubits} qubits, "
            f"with bonds of up to {max(ours.largest_bond, self._exact.largest_bond)}"
        )
        return simulated(*self._compare(ours, self._exact, circuit, reps), method)

    def _compare(
        self, ours: TreeState, exact: TreeState, circuit: Circuit, reps: int
    ) -> tuple[float, float]:
        return network.distance(ours, circuit.phase, exact)

    @cached_property
    def _tree(self) -> Tree:
        return Tree.line(best_line(self._formula)[0])

    @cached_property
    def _exact(self) -> TreeState | None:
        tree = tuple(map(tuple, self._tree.neighbours))
        key = self._claim, self._formula.scale, self._accuracy, tree
        return remembered(self._formula.generator, key, self._evolve_exactly)

    def _evolve_exactly(self) -> TreeState | None:
        fine, time = FineFormula(self._formula.generator), self._time * self._formula.scale
        if (circuit := fine.circuit(time, self._accuracy / 2)) is None:
            return None
        return network.run(circuit, self._state, self._tree, self._accuracy, limits.EXACT_SIDE_WORK)


class LocalComparison(_Comparison):
    """Both sides on just the patch that the observables feel, cut into a tree if need be."""

    def __init__(self, formula: Formula, claim: Claim, accuracy: float) -> None:
        super().__init__(formula, claim, accuracy)
        self._whole, self._duration = formula, formula.scaled_time(claim.time)
        self._sources = Sources(claim.observables, formula.num_qubits)
        edge = [accuracy * limits.NETWORK_EDGE]
        felt = next(patches(formula, self._sources.letters, self._duration, edge))
        qubits, self._state = self._state.around(felt)
        self._letters, is_idle = self._sources.letters[:, qubits], ~np.isin(qubits, felt)

        def is_felt(letters: sparse.csr_array) -> np.ndarray:
            """The state is right on the felt qubits alone, so only those may evolve."""
            return supports(letters) @ is_idle == 0

        def fits_tree(letters: sparse.csr_array) -> np.ndarray:
            return is_felt(letters) & (self._tree.spans(letters) == np.diff(letters.indptr))

        self._patch = Patch(formula, qubits, is_felt)
        self._formula = self._patch.formula()
        if best_line(self._formula)[1] > limits.NETWORK_SPAN:
            terms = letter_matrix(self._formula.generator.terms, len(qubits))
            self._tree = Tree.around(terms, np.unique(self._letters.indices))
            self._patch = Patch(formula, qubits, fits_tree)
            self._formula = self._patch.formula()

    def _evolve_exactly(self) -> TreeState | None:
        if self._cut_of_evolution.max() > limits.NETWORK_CUT * self._accuracy:
            return None
        return super()._evolve_exactly()

    def _compare(
        self, ours: TreeState, exact: TreeState, circuit: Circuit, reps: int
    ) -> tuple[float, float]:
        sources = self._sources
        (values, error), (exact_values, exact_error) = self._values(ours), self._exact_values
        errors = np.abs(sources.coeffs @ (values - exact_values))
        by_string = error + exact_error + self._cut_of_evolution + self._cut_of_circuit(reps)
        losses = sources.sizes @ by_string + sources.errors
        worst = int(np.argmax(errors + losses))
        return errors[worst], losses[worst]

    @cached_property
    def _exact_values(self) -> tuple[Floats, float]:
        assert self._exact is not None
        return self._values(copy.deepcopy(self._exact))  # Reading moves the centre.

    def _values(self, state: TreeState) -> tuple[Floats, float]:
        strings = labels_of(terms_of(self._letters, np.ones(self._letters.shape[0])))
        place = np.argsort(self._tree.sweeps[0])
        values = np.empty(len(strings))
        for row in sorted(range(len(strings)), key=lambda row: place[strings[row][1][0]]):
            values[row] = state.expectation(strings[row])
        return values, network.value_error(state)

    @cached_property
    def _cut_of_evolution(self) -> Floats:
        if self._patch.is_whole:
            return np.zeros(self._letters.shape[0])
        table = self._patch.probes.arrivals(self._letters, self._duration, limits.NETWORK_TIME_BINS)
        by_bin = (table[:, k] for k in range(1, table.shape[1]))
        return np.mean([self._patch.cut_of_evolution(each, self._duration) for each in by_bin], 0)

    def _cut_of_circuit(self, reps: int) -> float:
        """Bound what the cut changes in any one string, by one table for them all."""
        start = self._patch.probes.at_start(self._letters).max(axis=1, keepdims=True)
        layers = (
            layer
            for piece, times in self._whole.schedule(reps)[::-1]
            for _ in range(times)
            for layer in piece[::-1]
        )
        return float(self._patch.through(layers, self._duration / reps, start)[1][0])
