"""Circuits for the first 1, 2, ... of some equal steps, with one bound for them all."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

from qiskit.circuit import QuantumCircuit
from qiskit.circuit.library import PauliEvolutionGate

from qiskit_bch._certificates.certificate import Certificate
from qiskit_bch._certificates.prove import Certifier
from qiskit_bch._formulas.driven.drive import Drive
from qiskit_bch._formulas.recipes import Recipe
from qiskit_bch._inputs.claims import Evolution
from qiskit_bch._judges.steps import Unreachable
from qiskit_bch._planning.driven_recipes import DrivenRecipe, GivenSplitting
from qiskit_bch._planning.planner import search
from qiskit_bch._planning.problem import Entry, Problem
from qiskit_bch._progress import progress
from qiskit_bch._syntheses.synthesis import RecipeSynthesis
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
    problem = Problem(drive, claim, limit, "two_qubit_gates")
    best = search(problem, Workspace())[0]
    if (best.steps or 0) < min_steps:
        best = _lengthened(problem, best, min_steps)
    certificate = best.certificate
    assert certificate is not None
    certificate = replace(
        certificate,
        bound=(certificate.bound + threshold) * (1 + 2.0**-52),
        parts={**certificate.parts, _TRUNCATION: threshold},
        notes=(*certificate.notes, _NOTE),
    )
    return certificate, _circuits(evolution._replace(claim=claim, drive=drive), best)


def _lengthened(problem: Problem, best: Entry, steps: int) -> Entry:
    """Prove a formula at about ``steps``. With that many, Strang's may do, and is cheaper."""
    recipe = best.recipe
    assert isinstance(recipe, DrivenRecipe)
    trials = [(recipe, range(steps, steps + _MORE_STEPS_TRIED))]
    if recipe.method != "Strang" and recipe.order > 1 and isinstance(recipe.splitting, Recipe):
        strang = replace(recipe, splitting=recipe.splitting._replace(method="Strang"))
        trials.insert(0, (strang, range(steps, steps + 1)))
    for each, counts in trials:
        certifier = Certifier(each.build(problem.hamiltonian), problem.claim)
        for certificate in map(certifier.certificate, counts):
            if certificate.bound <= problem.tolerance:
                return replace(best, recipe=each, steps=certificate.steps, certificate=certificate)
    raise Unreachable(f"min_steps={steps} is too many: the tolerance is not proved with them")


def _circuits(evolution: Evolution, plan: Entry) -> Iterator[QuantumCircuit]:
    """All but the last lack the global phase, which no observable sees."""
    assert isinstance(plan.recipe, DrivenRecipe)
    assert plan.steps is not None
    structure = "fountain" if plan.fountain else "chain"
    synthesis = RecipeSynthesis(plan.recipe, plan.steps, cx_structure=structure)
    whole = synthesis.synthesize(evolution.gate(synthesis))  # First, as it may be too large.
    formula, operator = plan.recipe.build(plan.recipe.drive), evolution.gate_operator
    layers = formula.layers_by_step(formula.steps(plan.steps))
    for count in progress(range(1, plan.steps), "Measuring after each step"):
        start = GivenSplitting(formula.one_step_of(chain.from_iterable(layers[:count])))
        synthesis = RecipeSynthesis(start, cx_structure=structure)
        time = evolution.claim.time / plan.steps
        yield synthesis.synthesize(PauliEvolutionGate(operator, time, "steps", synthesis))
    yield whole
