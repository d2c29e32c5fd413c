"""A high-order formula with its own proof, to stand in for the exact evolution."""

from contextlib import suppress

from qiskit_bch._algebra.pauli.hamiltonian import Hamiltonian
from qiskit_bch._algebra.pauli.norms import NormBound
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.work import Budget, OverBudget
from qiskit_bch._certificates.expansion.polynomials import RunBound
from qiskit_bch._certificates.expansion.recurrence import expand
from qiskit_bch._certificates.rounding import Rounding
from qiskit_bch._certificates.simulation import limits
from qiskit_bch._certificates.simulation.circuit import Circuit
from qiskit_bch._formulas.recipes import Recipe

_RECIPE = Recipe("Blanes-Moan 4", "by pair", "costliest at the ends")
_DEPTHS = (7, 5)
_MAX_STEPS = 100_000


class FineFormula:
    """Circuits for exp(tG), without the phase of G's identity term, as accurate as asked."""

    def __init__(self, generator: PauliSum) -> None:
        formula = _RECIPE.build(Hamiltonian(generator.num_qubits, (generator.terms,)))
        self._formula, self._bound = formula, None
        for depth in _DEPTHS:
            with suppress(OverBudget):
                budget = Budget(limits.FINE_FORMULA_WORK)
                expansion = expand(formula, formula.kernel, depth, "spectral", budget)
                self._bound = RunBound.of(expansion, lambda _, x: NormBound(x.one_norm(), "1-norm"))
                break

    def circuit(self, time: float, error: float) -> Circuit | None:
        """Return a circuit whose own ``error`` bounds its spectral distance from exp(tG)."""
        formula, reps = self._formula, 1
        while self._bound is not None and reps <= _MAX_STEPS:
            bound = self._bound.total(formula.scaled_time(time) / reps, reps)
            if bound <= error:
                circuit = Circuit.of(formula, time, reps)
                safety = Rounding(formula, time).safety
                return circuit._replace(error=2 * circuit.error + safety * bound)
            reps += 1 + reps // 16
        return None
