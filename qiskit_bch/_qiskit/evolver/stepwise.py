"""Circuits for the first 1, 2, ... of some equal steps, with one bound for them all."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

from qiskit.circuit import QuantumCircuit
from qiskit.circuit.library import PauliEvolutionGate

from qiskit_bch._certificates.certificate import Certificate
from qiskit_bch._formulas.driven.drive import Drive
from qiskit_bch._formulas.recipes import Recipe
from qiskit_bch._inputs.claims import Evolution
from qiskit_bch._judges.by_proof import ByProof
from qiskit_bch._judges.failures import Unreachable
from qiskit_bch._planning.driven_recipes import DrivenRecipe, GivenSplitting
from qiskit_bch._planning.goals import WithinTolerance
from qiskit_bch._planning.problem import Problem
from qiskit_bch._planning.search import best_plan
from qiskit_bch._progress import progress
from qiskit_bch._syntheses.synthesis import RecipeSynthesis
from qiskit_bch._targets.hardware import Hardware
from qiskit_bch._workspace import Workspace

_NOTE = "the bound leaves out the estimator's own error: its shots, noise and approximations"
_TRUNCATION = "values set to zero by truncation_threshold"
_MORE_STEPS_TRIED = 8


def plan_steps(
    evolution: Evolution, tolerance: float, min_steps: int, threshold: float
) -> tuple[Certificate, Iterator[QuantumCircuit]]:
    """Plan for a claim on observables that holds after every step, and yield the circuits.

    Measured values below ``threshold`` will be reported as zero, which the bound counts.
    """
    if not 0 <= threshold < tolerance:
        raise ValueError(
            f"truncation_threshold must be from 0 to below tolerance={tolerance}, got {threshold}"
        )
    # A constant Hamiltonian is a drive too, whose provers follow the error from step to step.
    drive = evolution.drive or Drive.read(evolution.operator, None, evolution.claim.time)
    claim = replace(evolution.claim, driven=True, stepwise=True)
    limit = (tolerance - threshold) * (1 - 2.0**-50)
    problem = Problem(drive, Hardware().target(drive, claim, {}), ByProof(claim))
    workspace = Workspace()
    best = best_plan(problem, WithinTolerance(limit), workspace)
    recipe = best.recipe
    assert isinstance(recipe, DrivenRecipe)
    certificate = best.certificate
    if certificate.steps < min_steps:
        recipe, certificate = _lengthened(problem, recipe, min_steps, limit, workspace)
    certificate = replace(
        certificate,
        bound=(certificate.bound + threshold) * (1 + 2.0**-52),
        parts={**certificate.parts, _TRUNCATION: threshold},
        notes=(*certificate.notes, _NOTE),
    )
    evolution = evolution._replace(claim=claim, drive=drive)
    return certificate, _circuits(evolution, recipe, certificate.steps, best.fountain)


def _lengthened(
    problem: Problem, recipe: DrivenRecipe, steps: int, tolerance: float, workspace: Workspace
) -> tuple[DrivenRecipe, Certificate]:
    """Prove a formula at about ``steps``. With that many, Strang's may do, and is cheaper."""
    trials = [(recipe, range(steps, steps + _MORE_STEPS_TRIED))]
    if recipe.method != "Strang" and recipe.order > 1 and isinstance(recipe.splitting, Recipe):
        strang = replace(recipe, splitting=recipe.splitting._replace(method="Strang"))
        trials.insert(0, (strang, range(steps, steps + 1)))
    for each, counts in trials:
        assessment = problem.judge.assess(problem.formula(each), workspace)
        for certificate in map(assessment.certificate, counts):
            if certificate.bound <= tolerance:
                return each, certificate
    raise Unreachable("is too many: the tolerance is not proved with them", f"min_steps={steps}")


def _circuits(
    evolution: Evolution, recipe: DrivenRecipe, steps: int, fountain: bool = False
) -> Iterator[QuantumCircuit]:
    """All but the last lack the global phase, which no observable sees."""
    structure = "fountain" if fountain else "chain"
    synthesis = RecipeSynthesis(recipe, steps, cx_structure=structure)
    whole = synthesis.synthesize(evolution.gate(synthesis))  # First, as it may be too large.
    formula = recipe.build(recipe.drive)
    operator = evolution.gate_operator
    layers = formula.layers_by_step(formula.steps(steps))
    for count in progress(range(1, steps), "Measuring after each step"):
        start = GivenSplitting(formula.one_step_of(chain.from_iterable(layers[:count])))
        synthesis = RecipeSynthesis(start, cx_structure=structure)
        time = evolution.claim.time / steps
        yield synthesis.synthesize(PauliEvolutionGate(operator, time, "steps", synthesis))
    yield whole
