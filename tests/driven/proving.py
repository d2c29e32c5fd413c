"""One prover's certificate under a drive, and the true error beside it."""

from dataclasses import replace
from itertools import chain as flattened

import numpy as np
from qiskit.quantum_info import Statevector

from qiskit_bch._formulas.recipes import Recipe
from qiskit_bch._formulas.rotations import rotations_of
from qiskit_bch._inputs.claims import evolution_of
from qiskit_bch._planning.driven_recipes import DrivenRecipe
from qiskit_bch._syntheses.synthesis import RecipeSynthesis
from tests.driven.oracles import error_of, t, time_ordered
from tests.oracles import rotations_unitary
from tests.proving import certifier_of


class Case:
    """One of our splittings under a drive, with one prover."""

    def __init__(self, hamiltonian, time, method, prover, effort="tight", stepwise=False, **claim):
        self.evolution = evolution_of(hamiltonian, time, **claim, time_parameter=t)
        self.recipe = DrivenRecipe(Recipe(method), self.evolution.drive, stepwise)
        self.formula = self.recipe.build(self.evolution.drive)
        self.claim = replace(self.evolution.claim, stepwise=stepwise)
        self.certificate = certifier_of(prover, self.formula, self.claim, effort).certificate
        self._hamiltonian, self._keywords = hamiltonian, claim

    def circuit(self, reps):
        synthesis = RecipeSynthesis(self.recipe, reps)
        return synthesis.synthesize(self.evolution.gate(synthesis))

    def unitary(self, layers, reps):
        formula = self.formula.one_step_of(layers)
        pieces = rotations_of(formula, self.formula.drive.time / reps, 1, False)
        rotations = [each for piece, _ in pieces for each in piece]
        return rotations_unitary(rotations, formula.num_qubits)

    def beginnings(self, reps):
        """The unitaries of the first 1, 2, ... steps."""
        layers = self.formula.layers_by_step(self.formula.steps(reps))
        return [self.unitary(flattened(*layers[: count + 1]), reps) for count in range(reps)]

    def true_error(self, reps):
        """The state must be a label. The first steps alone lack the phase of an identity term."""
        hamiltonian, time, circuits = self._hamiltonian, self.claim.time, [self.circuit(reps)]
        if self.claim.stepwise:
            acts = (hamiltonian.paulis.x | hamiltonian.paulis.z).any(axis=1)
            hamiltonian, circuits = hamiltonian[acts], self.beginnings(reps)
        exact = time_ordered(hamiltonian, np.linspace(0, time, len(circuits) + 1)[1:])
        observable, label = map(self._keywords.get, ("observable", "initial_state"))
        measured = self.claim.norm, observable, label and Statevector.from_label(label)
        return max(error_of(*pair, *measured) for pair in zip(circuits, exact, strict=True))
