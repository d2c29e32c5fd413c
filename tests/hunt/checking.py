"""Putting a case's bound beside its true error."""

import traceback
from dataclasses import replace
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

import qiskit_bch
from qiskit_bch._certificates import prove
from qiskit_bch._choosing.driven_recipes import DrivenRecipe, GivenSplitting
from qiskit_bch._choosing.problem import Assessment
from qiskit_bch._qiskit import probing, stepwise
from qiskit_bch._qiskit.claims import evolution_of
from qiskit_bch._qiskit.synthesis import RecipeSynthesis
from tests.hunt.cases import Case, Goal
from tests.hunt.limits import lowered
from tests.hunt.truth import DENSE_QUBITS, DenseTruth, FreeFermionTruth

# Where a range is looked at, as shares of it.
_SAMPLES = (0, 0.21, 0.47, 0.66, 0.83, 0.94, 1)


class Outcome(NamedTuple):
    """The true error is within ``doubt`` of ``truth``. A ValueError is a refusal, and no crash."""

    case: Case
    bound: float | None = None  # None if it is trivial, or there is none.
    truth: float = 0.0
    doubt: float = 0.0
    refusal: str | None = None
    crash: str | None = None

    @property
    def fault(self):
        if self.crash is not None:
            return self.crash.splitlines()[-1]
        is_false = self.bound is not None and not self.bound >= self.truth - self.doubt
        return "the bound is below the true error" if is_false else None


def check(case):
    with lowered(case.problem.limits):
        return Bench(case.problem).check(case)


class Bench:
    """One problem's circuits, provers and true errors, shared by all its cases."""

    def __init__(self, problem):
        self._problem, self._is_dense = problem, problem.qubits <= DENSE_QUBITS
        self._truth = (DenseTruth if self._is_dense else FreeFermionTruth)(problem)
        for name in "_evolution", "_certifier", "_formula", "_outputs", "_error":
            setattr(self, name, cache(getattr(self, name)))

    def provers(self, question):
        """Return whether each prover that applies takes the claim itself, or a stronger one."""
        try:
            certifier = self._certifier(question, None)
        except Exception:  # Checking any prover will show why.
            return {prove.PROVERS[0].__name__: True}
        return {each.kind.__name__: each.proved == certifier.claim for each in certifier.attempts}

    def check(self, case):
        try:
            return self._searched(case) if isinstance(case.source, Goal) else self._proved(case)
        except Exception as error:
            if _is_refusal(error):
                return Outcome(case, refusal=str(error))
            return Outcome(case, crash=traceback.format_exc(-6))

    def _proved(self, case):
        certificate = self._certifier(case.question, case.source).certificate(case.steps)
        if certificate.prover == "none":
            return Outcome(case)
        return Outcome(case, certificate.bound, *self._error(case.question, case.steps))

    def _searched(self, case):
        problem, question, goal, _ = case
        arguments = problem.arguments() | question.arguments(problem)
        if goal.function == "estimate_steps":
            arguments |= {"formula": problem.synthesis(), "effort": question.effort}
        else:
            backend = goal.device and goal.backend(problem.width)
            arguments |= {"max_cost": goal.max_cost, "backend": backend, "cost": goal.cost}
        result = getattr(qiskit_bch, goal.function)(tolerance=goal.tolerance, **arguments)
        assert result.bound <= (goal.tolerance or np.inf), "the bound is past the tolerance"
        assert goal.max_cost is None or result.cost <= goal.max_cost, "the cost is past its limit"
        if result.certificate.prover == "none" or result.steps > 1000:
            return Outcome(case)
        circuit = result.circuit()
        if question.norm == "energy" and (layout := circuit.layout) is not None:
            is_home = layout.initial_index_layout(True) == layout.final_index_layout()
            assert is_home, "the qubits end permuted, which changes the circuit's eigenvalues"
        return Outcome(case, result.bound, *self._worst(self._run(circuit), question))

    def _evolution(self, question):
        problem = self._problem
        evolution = evolution_of(**problem.arguments(), **question.arguments(problem))
        return evolution._replace(claim=replace(evolution.claim, stepwise=question.stepwise))

    @cached_property
    def _whole(self):
        return evolution_of(**self._problem.arguments())

    @cached_property
    def _pattern(self):
        whole, problem = self._whole, self._problem
        operator = whole.gate_operator if whole.drive else problem.arguments()["hamiltonian"]
        return probing.pattern_of(problem.synthesis(), operator)

    def _formula(self, is_stepwise):
        """Return the formula, and its recipe if it is driven."""
        if (drive := self._whole.drive) is None:
            return self._pattern.formula, None
        recipe = DrivenRecipe(GivenSplitting(self._pattern.formula), drive, is_stepwise)
        return recipe.build(drive), recipe

    def _certifier(self, question, name):
        kinds = [kind for kind in prove.PROVERS if name in (None, kind.__name__)]
        formula, claim = self._formula(question.stepwise)[0], self._evolution(question).claim
        return prove.Certifier(formula, claim, question.effort, kinds)

    def _error(self, question, steps):
        return self._worst(self._outputs(question.stepwise, steps), question)

    def _worst(self, outputs, question):
        errors = (self._truth.error(output, time, question) for time, output in outputs)
        return max(errors, key=lambda pair: pair[0] - pair[1])

    def _outputs(self, is_stepwise, steps):
        """Return what the circuit does at each time that is looked at."""
        whole, recipe, time = self._whole, self._formula(is_stepwise)[1], self._problem.time
        if is_stepwise:
            circuits = enumerate(stepwise._circuits(whole, Assessment(recipe, steps=steps)), 1)
            return [(time * (k / steps), self._truth.output(each)) for k, each in circuits]
        if recipe is None:
            synthesis = self._pattern.synthesis(steps, whole.claim)
        else:
            synthesis = RecipeSynthesis(recipe, steps)
        if self._is_dense:
            return self._run(synthesis.synthesize(whole.gate(synthesis)))
        return [(time, self._truth.output(synthesis.expand(whole.gate(synthesis))))]

    def _run(self, circuit):
        start, stop = self._problem.start, self._problem.time
        if start is None:
            return [(stop, self._truth.output(circuit))]
        times = (start * (1 - share) + stop * share for share in _SAMPLES)
        bound = ((t, circuit.assign_parameters([t] * circuit.num_parameters)) for t in times)
        return [(time, self._truth.output(each)) for time, each in bound]


def _is_refusal(error):
    """Whether the package raised a ValueError by a statement of its own."""
    last = traceback.extract_tb(error.__traceback__)[-1]
    is_ours = last.filename.startswith(qiskit_bch.__path__[0]) and last.line.startswith("raise")
    return is_ours and isinstance(error, ValueError)
