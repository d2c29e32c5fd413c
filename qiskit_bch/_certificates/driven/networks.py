"""The true error from a given state of a driven chain or ladder, by matrix product states.

The exact side is a fine formula of order 4, whose own error the expansion bounds.
"""

import math
from functools import cached_property, lru_cache
from itertools import chain

import numpy as np
from scipy import sparse

from qiskit_bch._algebra.pauli.convert import labels_of
from qiskit_bch._algebra.pauli.terms import Floats
from qiskit_bch._algebra.pauli.threads import serial_blas
from qiskit_bch._algebra.pauli.work import OverBudget
from qiskit_bch._certificates.claim import Claim, Feature
from qiskit_bch._certificates.driven.cones import Cone, qubits_felt
from qiskit_bch._certificates.driven.expansion import DrivenExpansionProver
from qiskit_bch._certificates.driven.stages import in_stages
from qiskit_bch._certificates.driven.survey import paced
from qiskit_bch._certificates.light_cone.sources import Sources
from qiskit_bch._certificates.light_cone.strings import supports, terms_of
from qiskit_bch._certificates.prover import Proof, Prover
from qiskit_bch._certificates.simulation import limits
from qiskit_bch._certificates.simulation.circuit import Circuit, refined, simulated
from qiskit_bch._certificates.simulation.networks import network
from qiskit_bch._certificates.simulation.networks.state import TreeState
from qiskit_bch._certificates.simulation.networks.tree import Tree, best_line
from qiskit_bch._formulas.driven.drive import Drive
from qiskit_bch._formulas.driven.formula import DrivenFormula
from qiskit_bch._formulas.formula import Formula
from qiskit_bch._formulas.recipes import Recipe
from qiskit_bch._formulas.rotations import rotation_count

_FINE = Recipe("Blanes-Moan 4", "by pair", "costliest at the ends")
_ACCURACIES = (2e-4, 4e-6)
_EDGE = 0.02  # The angle at the edge of the cone, over the accuracy.
_FEW_QUBITS = 12  # State vectors are quicker.


class DrivenNetworkProver(Prover):
    """Computes a claim's quantity from Vψ and Uψ, and adds all that is discarded or cut off."""

    name = "tensor networks"
    needs = Feature.DRIVEN | Feature.STATE
    covers = Feature.OBSERVABLE | Feature.STEPWISE
    rank = 30
    declines_for_work = True
    formula: DrivenFormula

    @classmethod
    def applies(cls, formula: Formula, claim: Claim, effort: str) -> bool:
        assert isinstance(formula, DrivenFormula)
        state = claim.state
        if effort != "tight" or not claim.time or state is None or state.factors is None:
            return False
        if formula.num_qubits <= _FEW_QUBITS or any(len(gate.qubits) > 2 for gate in state.gates):
            return False
        is_measured = any(each.terms.size for each in claim.observables)
        if (claim.observables or claim.stepwise) and not is_measured:
            return False
        return formula.generator.size > 0 and best_line(formula.static)[1] <= limits.NETWORK_SPAN

    def prove(self, reps: int) -> Proof | None:
        levels = (_comparison(self.formula.drive, self.claim, each) for each in _ACCURACIES)
        with serial_blas():
            return refined(level.prove(self.formula, reps) for level in levels)


class _Comparison:
    """The exact side to about ``accuracy``, on the qubits that matter, for any formula to meet."""

    def __init__(self, drive: Drive, claim: Claim, accuracy: float) -> None:
        assert claim.state is not None
        self._claim, self._accuracy = claim, accuracy
        fine, width = DrivenFormula.of(_FINE.build(drive.stand_in), drive), drive.num_qubits
        self._sources = Sources(claim.observables, width) if claim.observables else None
        self._letters = sparse.csr_array((1, width), dtype=np.int64)
        felt = np.arange(width)
        if self._sources is not None:
            self._letters = self._sources.letters
            felt = qubits_felt(fine, self._letters)(accuracy * _EDGE)
        self._qubits, self._state = claim.state.around(felt)
        self._is_idle = ~np.isin(self._qubits, felt)
        self._cone = self._cone_of(fine)
        self._fine = self._cone.formula if claim.stepwise else paced(self._cone.formula)
        self._prover = DrivenExpansionProver(self._fine, claim.whole_operator(), "fast")
        self._tree = Tree.line(best_line(self._fine.static)[0])

    def prove(self, formula: DrivenFormula, reps: int) -> Proof | None:
        work = limits.CIRCUIT_SIDE_WORK
        if rotation_count(formula.static, reps) * limits.CALL_WORK > 4 * work:
            return None
        cone, stages = self._cone_of(formula), reps if self._claim.stepwise else 1
        try:
            if (exact := self._exact_after(stages) if stages > 1 else self._exact) is None:
                return None
            ours = self._readings(cone.formula, reps, stages, work)
        except OverBudget:
            return None
        method = f"both sides as matrix product states of {len(self._qubits)} qubits"
        if (sources := self._sources) is None:
            return simulated(*network.distance(ours[0], 0.0, exact[0]), method)
        cuts = self._cone.cut_of_evolution + cone.cut_of_circuit(reps)
        results: list[tuple[float, float]] = []
        for (values, moved), (true_values, true_moved) in zip(ours[1], exact[1], strict=True):
            errors = np.abs(sources.coeffs @ (values - true_values))
            losses = sources.sizes @ (moved + true_moved + cuts) + sources.errors
            results += zip(errors, losses, strict=True)
        return simulated(*max(results, key=sum), method)

    def _cone_of(self, formula: DrivenFormula) -> Cone:
        """The state is right on the felt qubits alone, so only those may evolve."""
        return Cone(
            formula, self._qubits, self._letters, lambda x: supports(x) @ self._is_idle == 0
        )

    @cached_property
    def _exact(self) -> "_Readings | None":
        return self._exact_after(1)

    def _exact_after(self, stages: int) -> "_Readings | None":
        """Run the fine formula, with a whole number of its steps in each of equal ``stages``."""
        work = limits.EXACT_SIDE_WORK if stages == 1 else 2 * limits.CIRCUIT_SIDE_WORK
        reps = stages * math.ceil(4 / stages)
        while rotation_count(self._fine.static, reps) * limits.CALL_WORK <= work:
            if (proof := self._prover.prove(reps)) is None:
                break
            if (excess := proof.total / (self._accuracy / 2)) <= 1:
                try:
                    return self._readings(self._fine, reps, stages, work, proof.total)
                except OverBudget:
                    break
            reps = stages * math.ceil(reps * min(1.02 * excess**0.2, 2.0) / stages)
        return None

    def _readings(
        self, formula: DrivenFormula, reps: int, stages: int, work: float, error: float = 0.0
    ) -> "_Readings":
        """``error`` is how far the circuit is from what it stands for, after any stage."""
        steps, count = formula.layers_by_step(formula.steps(reps)), reps // stages
        circuits = [
            Circuit.of(
                formula.one_step_of(chain(*steps[k : k + count])), self._claim.time / reps, 1
            )
            for k in range(0, reps, count)
        ]
        circuits[0] = circuits[0]._replace(error=circuits[0].error + error)
        strings = labels_of(terms_of(self._cone.sources, np.ones(self._letters.shape[0])))
        readings = []
        for state in in_stages(circuits, self._state, self._tree, self._accuracy, work):
            if self._sources is not None:
                values = np.array([state.expectation(string) for string in strings])
                readings.append((values, network.value_error(state)))
        return state, readings


_Readings = tuple[TreeState, list[tuple[Floats, float]]]  # The last state, and each stage's values.


@lru_cache(maxsize=2)  # The planner tries several formulas.
def _comparison(drive: Drive, claim: Claim, accuracy: float) -> _Comparison:
    return _Comparison(drive, claim, accuracy)
