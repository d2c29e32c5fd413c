"""The engine: one step's error as Taylor coefficients and a bounded remainder."""

from collections import Counter, defaultdict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

from qiskit_bch._algebra.pauli.algebra import PauliAlgebra
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._certificates.expansion.lattice_run import LatticeRun
from qiskit_bch._certificates.expansion.tiling import choose_tiling
from qiskit_bch._formulas.formula import Formula, Layer, Step, mirrored
from qiskit_bch._formulas.rounding import Polynomial
from qiskit_bch._numerics.work import Budget, OverBudget
from qiskit_bch._progress import progress
from qiskit_bch._series.log_derivative import LogDerivative, Tail

# A tail is formed in full, so that its like terms combine, if it compares at most this many pairs
# over the number of layers, squared past the first degree. The others are only weighed.
_COMBINED_PAIRS = 1e8
_WEIGHED_CONJUGATOR_PAIRS = 1e8
# A coefficient within this factor of its rounding error is taken for a zero. It is still counted.
_NOISE = 1e3


@dataclass(frozen=True)
class Conjugator:
    """V = exp(τ^degree K)."""

    degree: int
    generator: PauliSum


@dataclass(frozen=True)
class Expansion:
    """M(s) = Σ_j s^j ``terms[j]`` + R(s), with ‖R(s)‖ ≤ Σ_j |s|^j (``tails[j]`` + rounding).

    For a step S, conjugator V and G' = span G, in any unitarily invariant norm:

        ‖V S(τ) V⁻¹ - exp(τG')‖ ≤ ∫₀^|τ| ‖M(±s)‖ ds,         M = Q'Q⁻¹, Q = V S V⁻¹ exp(-τG').

    If S(τ) = F(-τ)⁻¹ F(τ) is symmetric, the error is ‖Q(τ) - Q(-τ)‖ for Q = F V⁻¹ exp(-τG'/2), so

        ‖V S(τ) V⁻¹ - exp(τG')‖ ≤ ∫₀^|τ| ‖M(s) + M(-s)‖ ds,

    which takes half the work and has no odd terms. ``growth`` is how many times more strings the
    last term has than the one before; it only helps to foresee work.
    """

    terms: list[PauliSum]
    tails: dict[int, float]
    symmetric: bool
    growth: float = 1.0

    def weight(self, degree: int) -> float:
        """Return what a term s^degree of ‖M‖ adds to the coefficient of |τ|^(degree + 1)."""
        return (2 if self.symmetric else 1) / (degree + 1)

    def counted_degrees(self) -> range:
        return range(0, len(self.terms), 2 if self.symmetric else 1)

    def is_noise(self, degree: int) -> bool:
        return self.terms[degree].one_norm() <= _NOISE * self.terms[degree].rounding

    def leading_degree(self) -> int | None:
        return next((j for j in self.counted_degrees() if not self.is_noise(j)), None)

    def drift(self, norm_of: Callable[[PauliSum], float]) -> Polynomial:
        """Bound ‖(Q(s) - 1)P‖ ≤ ∫₀^|s| ‖M P‖, where ``norm_of`` bounds ‖x P‖ for a projector P.

        It holds since (Q⁻¹)' = -Q⁻¹M, and ‖(Q - 1)P‖ = ‖(1 - Q⁻¹)P‖.
        """
        sizes = Counter(self.tails)
        sizes.update({j: norm_of(term) + term.rounding for j, term in enumerate(self.terms)})
        return {degree + 1: size / (degree + 1) for degree, size in sizes.items()}


def expand(
    formula: Formula,
    step: Step,
    depth: int,
    norm: str,
    budget: Budget,
    conjugator: Conjugator | None = None,
) -> Expansion:
    """Run the recurrence over the framed step, keeping ``depth`` coefficients.

    Raises OverBudget as soon as the work so far predicts that ``budget`` will not last.
    """
    layers = [*formula.frame, *step.layers]
    if not step.symmetric:
        layers += mirrored(formula.frame)
    run = _Recurrence(PauliAlgebra(formula.num_qubits, budget), depth, norm, len(layers))
    run.derivative.apply(formula.generator.scaled(-step.span / (2 if step.symmetric else 1)))
    if conjugator is not None:
        run.conjugate(conjugator.generator.scaled(-1), conjugator.degree)

    tiling = choose_tiling(formula, step, norm, depth, conjugator.generator if conjugator else None)
    sweep: _Recurrence | LatticeRun = run
    if tiling is not None:
        # There can be far more patterns than strings that a formula of few layers really reaches.
        with suppress(OverBudget):
            sweep = LatticeRun(tiling, layers, run.derivative.terms, run.tails, norm, budget)
    done, total = 0, sum(layer.strings.size for layer in layers)
    limit, spent = budget.limit, budget.spent if tiling else 0
    for layer in progress(layers, f"Expanding the error to degree {depth}"):
        done += layer.strings.size
        budget.limit = spent + (limit - spent) * min(1, 0.1 + done / total)
        sweep.apply(layer)
    budget.limit, growth = limit, sweep.growth()
    if isinstance(sweep, LatticeRun):
        run.derivative.terms = sweep.terms()
    if conjugator is not None and not step.symmetric:
        run.conjugate(conjugator.generator, conjugator.degree)
    return Expansion(run.derivative.terms, dict(run.tails), step.symmetric, growth)


def cheap_norm(x: PauliSum, norm: str) -> float:
    return x.two_norm() if norm == "frobenius" else x.one_norm()


class _Recurrence:
    """The recurrence, with the norms of its tails added up by power."""

    def __init__(self, algebra: PauliAlgebra, depth: int, norm: str, layers: int) -> None:
        self._algebra, self._norm = algebra, norm
        self._combined_pairs = _COMBINED_PAIRS / max(layers, 1) ** min(depth, 2)
        self.derivative = LogDerivative(algebra, depth)
        self.tails: defaultdict[int, float] = defaultdict(float)

    def apply(self, layer: Layer) -> None:
        for degree, factor in layer.factors():
            self.derivative.apply(factor, degree, partial(self._count, factor))

    def growth(self) -> float:
        *_, below, top = (1, *(max(term.size, 1) for term in self.derivative.terms))
        return top / below

    def _count(self, factor: PauliSum, tail: Tail[PauliSum]) -> None:
        """Count a tail of a factor whose terms commute."""
        algebra, pairs = self._algebra, self._combined_pairs
        if tail.order == 0:
            size = cheap_norm(tail.operand, self._norm) + tail.operand.rounding
        elif 1 < factor.size < pairs / 100 and algebra.comparisons(factor, tail.operand) <= pairs:
            bracket = algebra.bracket(factor, tail.operand)
            size = cheap_norm(bracket, self._norm) + bracket.rounding
        else:
            one_norm, two_norm = algebra.weigh_bracket(factor, tail.operand)
            size = two_norm if self._norm == "frobenius" else one_norm
        self.tails[tail.power] += size / max(tail.order, 1)

    def conjugate(self, generator: PauliSum, degree: int) -> None:
        """Apply exp(τ^degree K), for any K, keeping only the first bracket with K.

        A useful K has |τ|^degree ‖K‖ below the tolerance, so its tails are negligible, and are
        bounded crudely where weighing them would be slow.
        """

        def count(tail: Tail[PauliSum]) -> None:
            size = 2 * generator.one_norm() * cheap_norm(tail.operand, self._norm)
            if self._algebra.comparisons(generator, tail.operand) <= _WEIGHED_CONJUGATOR_PAIRS:
                size = min(size, self._algebra.weigh_bracket(generator, tail.operand)[0])
            self.tails[tail.power] += size / tail.order

        terms = self.derivative.terms
        for power in range(degree + 1, len(terms)):
            if terms[power].size:
                count(Tail(power + degree, 1, terms[power]))
        self.derivative.terms = terms[: degree + 1]
        self.derivative.apply(generator, degree, count)
        self.derivative.terms += terms[degree + 1 :]
