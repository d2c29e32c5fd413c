"""How well the planner chooses, and how long a call takes at each effort."""

from contextlib import suppress
from dataclasses import replace
from unittest import mock

import numpy as np

from benchmarks.inputs import load
from benchmarks.inputs.lattices import chain, heavy_hex, open_grid, spin_model
from benchmarks.measuring import TOLERANCE, present, timed
from qiskit_bch import estimate_steps, plan_evolution
from qiskit_bch._judges.failures import Unreachable
from qiskit_bch._judges.steps import MAX_STEPS
from qiskit_bch._planning import planner
from qiskit_bch._planning.race import Race
from qiskit_bch._targets.target import Job
from qiskit_bch._workspace import Workspace
from tests.models import heisenberg, local

LATTICES = 30


def random_lattice(seed):
    """Return a name, a spin model, a time and a tolerance."""
    rng = np.random.default_rng(seed)
    length, side = int(rng.integers(6, 80)), int(rng.integers(2, 7))
    shapes = {
        f"chain of {length}": chain(length),
        f"ring of {length}": [*chain(length), (0, length - 1)],
        f"ladder of {length // 2}": open_grid(2, length // 2),
        f"grid of {side} by {side + 1}": open_grid(side, side + 1),
        "heavy hex": heavy_hex(3),
    }
    shape = rng.choice(list(shapes))
    pairs = rng.choice(["ZZ", "ZZ", "XX YY", "XX YY ZZ"]).split()
    letters = rng.choice(["X", "X Z"] if pairs == ["ZZ"] else ["", "Z", "X"]).split()
    couplings = {pair: rng.uniform(0.5, 1.5) for pair in pairs}
    fields = {letter: rng.uniform(0.2, 2) for letter in letters}
    time, tolerance = 10 ** rng.uniform(-0.5, 1.3), 10 ** rng.uniform(-5, -1.5)
    name = f"{shape}: {' '.join(pairs + letters)}"
    return name, spin_model(shapes[shape], couplings, fields), time, tolerance


def _race_of(*arguments):
    races = []

    def recorded(*given):
        races.append(Race(*given))
        return races[-1]

    with mock.patch.object(planner, "Race", recorded):
        plan_evolution(*arguments)
    return races[0]


def _best_of_all(race):
    """Give each candidate a budget of its own, and the steps with which it would be the best."""
    problem = race.problem
    best = race.leader
    for entry in race.ranked(race.entries.values()):
        if entry is race.leader or entry.price is None:
            continue
        formula = problem.formula(entry.recipe)
        workspace = Workspace()
        job = Job(problem.judge.assess(formula, workspace), entry.fountain, workspace)
        at_most = problem.target.affordable_steps(job, best.realised.cost.amount - 1, MAX_STEPS)
        if at_most:
            with suppress(Unreachable):
                realised = problem.target.within_tolerance(job, race.aim.tolerance, at_most)
                best = replace(entry, realised=realised)
    return best


def choices(seeds=range(LATTICES)):
    """Each plan's cost over that of the best of its candidates."""
    yield "lattice", "t", "tolerance", "candidates", "plan", "CX", "best", "ratio"
    for seed in seeds:
        name, *arguments = random_lattice(seed)
        race = _race_of(*arguments)
        chosen, best = race.leader, _best_of_all(race)
        yield (
            *(name, f"{arguments[1]:.2f}", f"{arguments[2]:.0e}", len(race.entries)),
            *(chosen.recipe.method, chosen.realised.cost.amount, best.recipe.method),
            f"{chosen.realised.cost.amount / best.realised.cost.amount:.3f}",
        )


def _hard_calls():
    """Calls that would go on for hours if no budget ended them."""
    for name in present("n2", "chem_na2_jw_24"):
        yield f"steps for {name}", estimate_steps, (load(name), 1, TOLERANCE), {}
        yield f"plan for {name}", plan_evolution, (load(name), 1, TOLERANCE), {}
    yield "plan for heis12x12", plan_evolution, (load("heis12x12"), 1, 1e-6), {}
    many = {"observable": [local(100, ("Z", [q])) for q in range(100)], "initial_state": "0" * 100}
    square = load("ising10x10"), 2, 1e-2
    yield "steps for 100 observables of ising10x10", estimate_steps, square, many
    yield "plan for the same", plan_evolution, square, many
    middle = {"observable": local(60, ("Z", [30])), "initial_state": "01" * 30}
    yield "steps for a quench, 0 to 10", estimate_steps, (heisenberg(60), (0, 10), 1e-2), middle


def efforts():
    yield "call", "fast", "seconds", "tight", "seconds"
    for label, call, arguments, claim in _hard_calls():
        row = [label]
        for effort in "fast", "tight":
            result, seconds = timed(call, *arguments, **claim, effort=effort)
            row += [getattr(result, "cost", result.steps), f"{seconds:.0f}"]
        yield row


TABLES = {"choices": choices, "efforts": efforts}
