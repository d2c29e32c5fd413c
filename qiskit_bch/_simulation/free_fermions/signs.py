"""Checking that a circuit is near U and not near -U, which has the same rotation.

The sign of W = U†V is + if W can be moved to 1 with no angle of its rotation reaching π. Measure a
path of rotations in the spectral norm. If its ends have the largest angles a and b, and its length
is below 2π - a - b, then no angle reaches π on the way. So a path is checked at a few points only.
"""

import math
from collections.abc import Iterable

import numpy as np

from qiskit_bch._formulas.driven.formula import DrivenFormula
from qiskit_bch._formulas.formula import Layer, Step, mirrored
from qiskit_bch._numerics.work import Budget
from qiskit_bch._simulation.circuit import Circuit
from qiskit_bch._simulation.columns import Blockwise, ColumnSimulator
from qiskit_bch._simulation.dense import Columns
from qiskit_bch._simulation.simulator import Dynamics
from qiskit_bch._simulation.taylor import terms_of

_LOOP = 6.2  # Just under 2π.
# Between two points with ‖R - 1‖ ≤ 1, and so angles of at most π/3, a path this long is clear.
_STRIDE = 4.0
_MAX_STRIDES = 24


def keeps_its_sign(simulator: ColumnSimulator, circuit: Circuit, budget: Budget) -> bool:
    """Whether the sign is +: at the end, and for a drive after any step with angles up to π/3."""
    if isinstance(circuit.formula, DrivenFormula):
        return _is_clear_along_the_run(simulator, circuit, budget)
    # W is a product of conjugates of the steps' errors. Shrinking all their angles at once takes
    # it to 1, and its own angles stay below the sum of theirs.
    runs = circuit.formula.runs(circuit.reps)
    angles = (count * _step_angle(simulator, circuit, step, budget) for step, count in runs)
    return sum(angles) < _LOOP / 2


def _step_angle(simulator: ColumnSimulator, circuit: Circuit, step: Step, budget: Budget) -> float:
    """Follow a framed step's error as τ grows from 0. Return its largest angle, if clear."""
    formula = circuit.formula
    layers = *formula.frame, *step.all_layers(), *mirrored(formula.frame)
    length = _length(simulator, layers, circuit.tau)
    length += step.span * abs(circuit.tau) * _speed(simulator, simulator.dynamics)[0]
    if not length <= _MAX_STRIDES * _STRIDE:
        return math.inf
    strides = max(1, math.ceil(length / _STRIDE))
    times = step.span * circuit.time / circuit.reps * np.arange(1, strides + 1) / strides
    for time, exact in zip(times, simulator.evolve(times, budget), strict=True):
        (ours,) = simulator.run([Circuit(formula, time, step.span)], budget)
        if (angle := _angle(ours, exact)) > math.pi / 3:
            return math.inf
    return angle


def _is_clear_along_the_run(simulator: ColumnSimulator, circuit: Circuit, budget: Budget) -> bool:
    """Follow W from each step to the next, moving U and V together."""
    formula = circuit.formula
    assert isinstance(formula, DrivenFormula)
    steps, drive = formula.steps(circuit.reps), formula.drive
    lengths = np.array([_length(simulator, x, circuit.tau) for x in formula.layers_by_step(steps)])
    for schedule, speed in zip(drive.schedules, _speed(simulator, simulator.dynamics), strict=True):
        fit = schedule.fit(steps.edges, 2)
        integrals = np.abs(fit.coeffs).sum(axis=0) * np.diff(steps.edges) + fit.distance
        lengths += speed * abs(drive.time) * integrals
    if not lengths.max() < _LOOP:
        return False
    count = int(np.clip(_STRIDE / max(lengths.max(), 1e-9), 1, circuit.reps))
    firsts = np.arange(0, circuit.reps, count)
    ours = simulator.run(circuit.in_stages(count), budget)
    exact = simulator.evolve(steps.edges[np.append(firsts[1:], circuit.reps)], budget)
    angles = np.array([0.0, *map(_angle, ours, exact)])
    loops = angles[:-1] + np.add.reduceat(lengths, firsts) + angles[1:]
    return bool(angles.max() <= math.pi / 3 and loops.max() < _LOOP)


def _speed(simulator: ColumnSimulator, dynamics: Dynamics) -> list[float]:
    """Bound how fast H turns the Majorana operators, or how fast each term of a drive does."""
    return [simulator.speed(each, each.coeffs) for each in terms_of(dynamics)]


def _length(simulator: ColumnSimulator, layers: Iterable[Layer], tau: float) -> float:
    """Bound the length of the path of some layers, over any share of τ, divided by that share."""
    return sum(
        degree * np.float64(abs(tau)) ** degree * simulator.speed(layer.strings, coeffs)
        for layer in layers
        for degree, coeffs in layer.coeffs.items()
    )


def _angle(ours: Blockwise, exact: Blockwise) -> float:
    """Bound the largest angle between two sides."""
    return max(map(_block_angle, ours.blocks, exact.blocks))


def _block_angle(ours: Columns, exact: Columns) -> float:
    gaps = np.abs(ours.matrix - exact.matrix)
    by_sums = math.sqrt(gaps.sum(axis=0).max() * gaps.sum(axis=1).max())
    chord = 1.001 * min(by_sums, float(np.linalg.norm(gaps))) + ours.error + exact.error
    return 2 * math.asin(chord / 2) if chord < 2 else math.inf
