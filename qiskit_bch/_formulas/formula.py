"""A product formula as data.

Time is in units where the largest coefficient of H is 1, and τ = time / reps. Sequences are in
circuit order: the first layer acts first.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from qiskit_bch._algebra.pauli.hamiltonian import Hamiltonian
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.terms import Floats, Indices, Terms, concatenate

MAX_SCALED_TIME = 1e30


@dataclass(frozen=True, eq=False)
class Layer:
    """exp(Σ_d τ^d X_d), where every X_d is a sum over the same commuting ``strings``."""

    strings: PauliSum
    coeffs: Mapping[int, Floats]

    @classmethod
    def of(cls, group: PauliSum, weight: float = 1.0, degree: int = 1) -> "Layer":
        return cls(group, {degree: weight * group.coeffs})

    def factors(self) -> Iterator[tuple[int, PauliSum]]:
        """Yield each d and X_d."""
        for degree, coeffs in self.coeffs.items():
            factor = self.strings.with_coeffs(coeffs)
            yield degree, factor if coeffs.all() else factor.nonzero()

    def exponent(self, tau: float) -> Floats:
        """Return the coefficients of Σ_d τ^d X_d."""
        parts = [np.float64(tau) ** degree * coeffs for degree, coeffs in self.coeffs.items()]
        return sum(parts, np.zeros(self.strings.size))

    def scaled(self, weight: float) -> "Layer":
        return Layer(self.strings, {d: weight * c for d, c in self.coeffs.items()})

    def mirrored(self) -> "Layer":
        """Return the inverse at -τ."""
        return Layer(self.strings, {d: c if d % 2 else -c for d, c in self.coeffs.items()})


class Factors(NamedTuple):
    """The exponents of some layers: the ``terms`` of degree 1 in order, and the others by 1-norm.

    Terms with the same ``layer_numbers``, which rise, are distinct and commute.
    """

    terms: Terms
    layer_numbers: Indices
    higher: Mapping[int, float]


class PackedLayers(Sequence[Layer]):
    """Layers of degree 1, which are made only if they are asked for. There may be a million."""

    def __init__(self, num_qubits: int, terms: Terms, layer_numbers: Indices) -> None:
        self._num_qubits, self.factors = num_qubits, Factors(terms, layer_numbers, {})
        self._count = int(np.count_nonzero(np.diff(layer_numbers, prepend=-1)))

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, index: Any) -> Any:
        return self._layers[index]

    def __iter__(self) -> Iterator[Layer]:
        return iter(self._layers)

    @cached_property
    def _layers(self) -> tuple[Layer, ...]:
        parts = self.factors.terms.split(self.factors.layer_numbers)
        return tuple(Layer.of(PauliSum(self._num_qubits, part)) for part in parts)


def factors_of(layers: Sequence[Layer]) -> Factors:
    if isinstance(layers, PackedLayers):
        return layers.factors
    linear: list[Terms] = []
    higher: dict[int, float] = {}
    for degree, factor in (each for layer in layers for each in layer.factors()):
        if degree == 1:
            linear.append(factor.terms)
        else:
            higher[degree] = higher.get(degree, 0.0) + factor.one_norm()
    sizes = np.array([terms.size for terms in linear], np.int64)
    return Factors(concatenate(linear), np.repeat(np.arange(len(sizes)), sizes), higher)


def mirrored(layers: Sequence[Layer]) -> tuple[Layer, ...]:
    """Return the inverse of some layers at -τ. For a frame that is its inverse."""
    return tuple(layer.mirrored() for layer in reversed(layers))


def merged(layers: Iterable[Layer]) -> tuple[Layer, ...]:
    """Join neighbouring layers over the same strings."""
    result: list[Layer] = []
    for layer in layers:
        if result and result[-1].strings is layer.strings:
            coeffs = dict(result.pop().coeffs)
            coeffs |= {d: coeffs[d] + c if d in coeffs else c for d, c in layer.coeffs.items()}
            layer = Layer(layer.strings, coeffs)
        result.append(layer)
    return tuple(result)


@dataclass(frozen=True, eq=False)
class Step:
    """A product S(τ) that approximates ``span`` repetitions, exp(span τ G).

    If ``symmetric``, ``layers`` is only its first half F, and S(τ) = F(-τ)⁻¹ F(τ). The emitted
    step differs from S(τ) by at most ``deviation`` |τ|, besides the rounding of its angles.
    A step read from a bare ``sequence`` keeps it: all its factors exp(-i τ c_k P_k), in order.
    A splitting keeps the weights of the ``sweeps`` over its groups that make up F.
    """

    layers: Sequence[Layer]
    symmetric: bool = False
    span: int = 1
    deviation: float = 0.0
    sequence: Terms | None = None
    sweeps: tuple[float, ...] = ()

    @cached_property
    def factors(self) -> Factors:
        return factors_of(self.layers)

    def all_layers(self) -> tuple[Layer, ...]:
        if self.symmetric:
            return merged([*self.layers, *mirrored(self.layers)])
        return merged(self.layers)


class PhaseRounding(NamedTuple):
    """How each repetition touches the circuit's global phase, which is one running float.

    ``additions`` of identity terms total ``rate`` |τ|. ``wraps`` are reduced modulo 2π on the way.
    """

    additions: int = 0
    rate: float = 0.0
    wraps: int = 0


@dataclass(frozen=True, eq=False)
class Formula:
    """The circuit for exp(t (G - i offset)): frame, kernel repeated, leftover, inverse frame.

    ``leftover`` stands in for the last repetition when the kernel spans two and ``reps`` is odd.
    The frame has even degrees only, so that a framed symmetric step is still symmetric.
    ``order`` is a hint for choosing the depth of expansion; no bound relies on it.
    Every rotation is controlled by the qubits ``controls``, on which no string acts.
    One that ``is_shapeless`` is somebody's circuit, in which no method's steps were recognised.
    """

    name: str
    order: int
    scale: float
    generator: PauliSum
    kernel: Step
    leftover: Step | None = None
    frame: tuple[Layer, ...] = ()
    offset: float = 0.0
    phase_rounding: PhaseRounding = field(default_factory=PhaseRounding)
    controls: tuple[int, ...] = ()
    is_shapeless: bool = False

    @property
    def num_qubits(self) -> int:
        return self.generator.num_qubits

    @property
    def static(self) -> "Formula":
        """The formula with the same gates whose steps repeat. Only a driven one is another."""
        return self

    @property
    def distinct_steps(self) -> list[Step]:
        return [self.kernel] if self.leftover is None else [self.kernel, self.leftover]

    def strings(self) -> list[PauliSum]:
        """Return the distinct sums that the layers rotate about."""
        layers = [*self.frame, *(layer for step in self.distinct_steps for layer in step.layers)]
        return list(dict.fromkeys(layer.strings for layer in layers))

    def scaled_time(self, time: float) -> float:
        """Return |time| in the formula's units, refusing one whose powers would overflow."""
        if not abs(time) * max(self.scale, abs(self.offset)) <= MAX_SCALED_TIME:
            raise ValueError(
                f"time={time} times the hamiltonian's largest coefficient is past the limit of "
                f"{MAX_SCALED_TIME:g}, far beyond double precision"
            )
        return abs(time) * self.scale

    def runs(self, reps: int) -> list[tuple[Step, int]]:
        """Return the steps that make up ``reps`` repetitions, each with its count."""
        count, odd = divmod(reps, self.kernel.span)
        runs = [(self.kernel, count), (self.leftover, odd)]
        return [(step, times) for step, times in runs if step is not None and times]

    def repeats(self, reps: int) -> list[tuple[tuple[Layer, ...], int]]:
        """Return the circuit as sequences of layers and their counts, touching layers joined."""
        pending, repeats = self.frame, []
        for step, count in self.runs(reps):
            layers = step.all_layers()
            if len(layers) == 1:
                layers, count = (layers[0].scaled(count),), 1
            if count > 1:
                repeats.append((merged(pending + layers[:1]), 1))
                repeats.append((merged(layers[1:] + layers[:1]), count - 1))
                pending = layers[1:]
            else:
                pending += layers
        return [*repeats, (merged(pending + mirrored(self.frame)), 1)]


class FormulaRecipe(Protocol):
    """A rule that gives a formula for a Hamiltonian. It must be hashable and picklable."""

    @property
    def method(self) -> str:
        """The formula's name."""

    @property
    def order(self) -> int: ...

    @property
    def arrangement(self) -> str:
        """How the terms are grouped and ordered, in prose."""

    def build(self, hamiltonian: Hamiltonian) -> Formula: ...
