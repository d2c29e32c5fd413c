"""One time of a curve, and the circuits that can be built for it."""

from dataclasses import replace
from functools import cached_property

from qiskit.circuit import QuantumCircuit

from qiskit_bch._experiments.pricing import PriceList
from qiskit_bch._formulas.formula import Formula, FormulaRecipe
from qiskit_bch._inputs.claims import Evolution
from qiskit_bch._judges.by_proof import ByProof
from qiskit_bch._planning.driven_recipes import DrivenRecipe
from qiskit_bch._planning.problem import Entry, Problem
from qiskit_bch._syntheses.synthesis import RecipeSynthesis
from qiskit_bch._targets.target import Job, Target
from qiskit_bch._workspace import Workspace


class Moment:
    """The ``problem`` and the ``prices`` are those of the whole curve."""

    def __init__(
        self, evolution: Evolution, problem: Problem, prices: PriceList, workspace: Workspace
    ) -> None:
        self.evolution = evolution
        self.claim = evolution.claim
        self.hamiltonian = evolution.drive or problem.hamiltonian
        self.target = problem.target.for_claim(self.claim)
        self.prices = prices
        self.workspace = workspace
        self._jobs: dict[FormulaRecipe, Job] = {}
        self._recipes: dict[FormulaRecipe, FormulaRecipe] = {}
        self._formulas: dict[FormulaRecipe, Formula] = {}

    def formula(self, entry: Entry) -> Formula:
        if entry.recipe not in self._formulas:
            self._formulas[entry.recipe] = self._recipe(entry).build(self.hamiltonian)
        return self._formulas[entry.recipe]

    def circuit(self, entry: Entry, steps: int, allowance: float) -> "StepCircuit":
        """Leave out the gates that ``allowance`` pays for, if the target can."""
        synthesis = RecipeSynthesis(
            self._recipe(entry),
            steps,
            keep_controls=False,
            cx_structure="fountain" if entry.fountain else "chain",
        )
        if entry.recipe not in self._jobs:
            assessment = ByProof(self.claim).assess(self.formula(entry), self.workspace)
            self._jobs[entry.recipe] = Job(assessment, entry.fountain, self.workspace)
        job = self._jobs[entry.recipe]
        circuit = StepCircuit(self.evolution, synthesis, self.target, job, allowance)
        if self.claim.time:
            self.prices.learn(entry, steps, circuit.cost)
        return circuit

    def _recipe(self, entry: Entry) -> FormulaRecipe:
        """A weighted sum needs steps that shrink alike, so a drive's are equal."""
        recipe = entry.recipe
        if isinstance(recipe, DrivenRecipe) and self.evolution.drive is not None:
            own = replace(recipe, drive=self.evolution.drive, has_equal_steps=True)
            return self._recipes.setdefault(recipe, own)
        return recipe


class StepCircuit:
    """A formula with its steps. Its values are within ``charge`` of the formula's own."""

    def __init__(
        self,
        evolution: Evolution,
        synthesis: RecipeSynthesis,
        target: Target,
        job: Job,
        allowance: float,
    ) -> None:
        self._evolution = evolution
        self._synthesis = synthesis
        built = target.with_steps(job, synthesis.reps, allowance)
        self._output = built.output
        self.steps: int = synthesis.reps
        self.cost = built.cost.amount
        self.charge = sum(built.extension.charges.values())

    @cached_property
    def prepared(self) -> QuantumCircuit:
        """The whole circuit, from all zeros."""
        claim = self._evolution.claim
        assert claim.state is not None
        circuit = self._output.circuit(self._evolution, self._synthesis)
        return circuit.compose(self._output.preparation(claim.state, claim), front=True)
