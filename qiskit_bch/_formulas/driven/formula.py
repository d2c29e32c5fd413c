"""A splitting applied to a Hamiltonian that depends on time.

Every string has its own clock. Where the splitting would evolve it for a share w of the step, its
clock advances by w and the rotation's angle is the integral of its coefficient on the way. That is
the same splitting of an autonomous problem, with the clocks as coordinates, so it keeps its order.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from itertools import chain, islice
from math import comb
from typing import NamedTuple

import numpy as np
from scipy import sparse

from qiskit_bch._algebra.pauli.terms import Floats, Indices, concatenate
from qiskit_bch._formulas.driven.drive import Drive
from qiskit_bch._formulas.formula import Formula, Layer, PhaseRounding, Step, merged
from qiskit_bch._numerics.rounding import UNIT_ROUNDOFF

MAX_STEPS = 250_000
_MAX_ANGLES = 10_000_000
_MAX_DEGREE = 8


class Sweep(NamedTuple):
    """A layer whose strings, the drive's ``rows``, turn by τ ``angles`` @ v for a step's v."""

    layer: Layer
    rows: Indices
    angles: sparse.csr_array


class Steps(NamedTuple):
    """The schedules on each step, as polynomials.

    ``values[:, j]`` is step j's vector v. Each ``distances[k]`` and ``drifts[k]`` is that of a
    ``Fit`` of schedule k, and includes the rounding of v.
    """

    edges: Floats
    values: Floats
    distances: Floats
    drifts: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class DrivenFormula(Formula):
    """A constant ``splitting``, with angles that follow a ``drive``. Only its time is valid.

    On step j the schedules are replaced by polynomials, so that -iH dt = τ Σ_i v_i x^(d_i) G_i dx.
    Here i runs over ``variables``, G_i is the column of ``generators`` and v is the step's column
    of :meth:`steps`. The clock x is 0 at the middle of a symmetric step, and at the end of another.

    ``pace`` holds the times, from 0 to 1, at which equal shares of the steps have passed. Finding
    them took ``pacing_work``, which the call that proves a bound has yet to be charged.
    """

    splitting: Formula
    drive: Drive
    pace: Floats = field(default_factory=lambda: np.array([0.0, 1.0]))
    pacing_work: float = 0.0

    @classmethod
    def of(cls, static: Formula, drive: Drive) -> "DrivenFormula":
        """``static`` must be a formula for ``drive.typical``."""
        if not is_splitting(static, drive):
            raise ValueError(
                f"formula {static.name} must repeat one step of rotations about the hamiltonian's "
                f"own terms to follow a time_parameter, as LieTrotter and SuzukiTrotter do"
            )
        shared = {each.name: getattr(static, each.name) for each in fields(Formula)}
        shared |= {"offset": drive.offset, "phase_rounding": PhaseRounding()}
        return cls(**shared, splitting=static, drive=drive)

    @property
    def static(self) -> Formula:
        return self.splitting

    @property
    def has_equal_steps(self) -> bool:
        return len(self.pace) == 2

    @cached_property
    def variables(self) -> Indices:
        """A row (k, d) for the term x^d of schedule k."""
        pairs = [
            (k, d)
            for k, schedule in enumerate(self.drive.schedules)
            for d in range(min(self._degree, schedule.degree) + 1)
        ]
        return np.array(pairs, np.int64).reshape(-1, 2)

    @cached_property
    def generators(self) -> sparse.csr_array:
        """The coefficients of each G_i, on the strings of the drive."""
        matrix = self.drive.amplitudes[:, self.variables[:, 0]]
        return sparse.csr_array(
            (matrix.data / self.scale, matrix.indices, matrix.indptr), matrix.shape
        )

    @property
    def start(self) -> float:
        """What the clocks show when a step begins."""
        return -0.5 if self.kernel.symmetric else -1.0

    @cached_property
    def sweeps(self) -> tuple[Sweep, ...]:
        """The layers of ``kernel``, which take the clocks from ``start`` to 0."""
        sizes = self.drive.strings.coeffs / self.scale
        clocks, sweeps = np.full(len(sizes), self.start), []
        layers = self.kernel.layers
        all_rows = self.drive.rows_of(concatenate([layer.strings.terms for layer in layers]))
        cuts = np.cumsum([layer.strings.size for layer in layers], dtype=np.int64)
        for layer, rows in zip(layers, np.split(all_rows, cuts), strict=False):
            before = clocks[rows]
            after = clocks[rows] = before + layer.coeffs[1] / sizes[rows]
            angles = self.generators[rows]
            owner = np.repeat(np.arange(len(rows)), np.diff(angles.indptr))
            power = self.variables[angles.indices, 1] + 1
            angles.data = angles.data * ((after[owner] ** power - before[owner] ** power) / power)
            sweeps.append(Sweep(layer, rows, angles))
        return tuple(sweeps)

    def smooth_edges(self, reps: int) -> Floats:
        return np.interp(np.linspace(0, 1, reps + 1), np.linspace(0, 1, len(self.pace)), self.pace)

    def edges(self, reps: int) -> Floats:
        """Return the times at which the steps begin and end, as shares of the whole time."""
        edges = self.smooth_edges(reps)
        if not self.has_equal_steps:  # A step that holds a kink loses its order.
            kinks = self.drive.kinks()
            nearest = np.searchsorted((edges[1:] + edges[:-1]) / 2, kinks)
            inner = (nearest > 0) & (nearest < reps)
            edges[nearest[inner]] = kinks[inner]
        return edges

    def steps(self, reps: int) -> Steps:
        return self.steps_between(self.edges(reps))

    def steps_between(self, edges: Floats) -> Steps:
        reps = len(edges) - 1
        if reps > MAX_STEPS:
            raise ValueError(
                f"a time-dependent formula takes at most {MAX_STEPS:,} steps, got {reps:,}"
            )
        # A fit's variable is y = 2x + shift.
        shift, powers = 0 if self.kernel.symmetric else 1, range(self._degree + 1)
        to_x = np.array(
            [[comb(n, d) * 2.0**d * shift ** max(n - d, 0) for n in powers] for d in powers]
        )
        values, distances, drifts = [np.zeros((0, reps))], [], []
        for schedule in self.drive.schedules:
            coeffs, distance, drift = schedule.fit(edges, self._degree)
            change, lengths = to_x[: len(coeffs), : len(coeffs)], np.diff(edges)
            values.append(change @ coeffs * (lengths * reps))
            mass = float((change @ np.abs(coeffs) @ lengths).sum())
            rounding = (self._degree + 10) * UNIT_ROUNDOFF * mass
            distances.append(distance + rounding)
            drifts.append(drift + rounding)
        return Steps(edges, np.vstack(values), np.array(distances), np.array(drifts))

    def variables_of(self, steps: Steps) -> Floats:
        """Return τ v for each step."""
        return steps.values * (self.drive.time * self.scale / steps.values.shape[1])

    def layers_by_step(self, steps: Steps) -> list[tuple[Layer, ...]]:
        """Return each step's layers, for τ = time × scale / the number of steps."""
        columns = [(sweep.layer, sweep.angles @ steps.values) for sweep in self.sweeps]
        if self.kernel.symmetric:  # The second half retraces the first, with x turned into -x.
            mirrored = steps.values * (-1.0) ** self.variables[:, 1:]
            columns += [(sweep.layer, sweep.angles @ mirrored) for sweep in reversed(self.sweeps)]
        return [
            merged(replace(layer, coeffs={1: angles[:, step]}) for layer, angles in columns)
            for step in range(len(steps.edges) - 1)
        ]

    def one_step_of(self, layers: Iterable[Layer]) -> Formula:
        """Return some steps' layers as a formula to run once, for the time of one mean step."""
        return replace(self.static, kernel=Step(merged(layers)), offset=0.0)

    def repeats(self, reps: int) -> list[tuple[tuple[Layer, ...], int]]:
        """The layers and the cuts between sequences are those of ``static``, written out."""
        size = reps * sum(layer.strings.size for layer in self.kernel.all_layers())
        if size > _MAX_ANGLES:
            raise ValueError(
                f"{reps:,} steps make a circuit of {size:,} rotations, past the limit of "
                f"{_MAX_ANGLES:,}"
            )
        layers = iter(merged(chain.from_iterable(self.layers_by_step(self.steps(reps)))))
        lengths = [len(each) for each, times in self.static.repeats(reps) for _ in range(times)]
        sequences = [tuple(islice(layers, length)) for length in lengths[:-1]]
        return [(sequence, 1) for sequence in (*sequences, tuple(layers))]

    @property
    def _degree(self) -> int:
        """The polynomials err by one order less than the splitting."""
        return min(max(self.order, 2), _MAX_DEGREE)


def is_splitting(formula: Formula, drive: Drive) -> bool:
    """Whether the formula repeats one step that only evolves terms of the drive."""
    layers = formula.kernel.layers
    if formula.frame or formula.controls or formula.kernel.span > 1:
        return False
    rows = drive.rows_of(concatenate([layer.strings.terms for layer in layers]))
    is_linear = all(list(each.coeffs) == [1] for each in layers)
    return is_linear and bool((rows < drive.strings.size).all())
