"""The engine: one step's error as Taylor coefficients and a bounded remainder."""

from collections import defaultdict
from dataclasses import dataclass

from qiskit_bch._algebra.pauli.algebra import PauliAlgebra
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.work import Budget
from qiskit_bch._formulas.formula import Formula, Step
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

    which takes half the work and has no odd terms.
    """

    terms: list[PauliSum]
    tails: dict[int, float]
    symmetric: bool

    def weight(self, degree: int) -> float:
        """Return what a term s^degree of ‖M‖ adds to the coefficient of |τ|^(degree + 1)."""
        return (2 if self.symmetric else 1) / (degree + 1)

    def counted_degrees(self) -> range:
        return range(0, len(self.terms), 2 if self.symmetric else 1)

    def is_noise(self, degree: int) -> bool:
        return self.terms[degree].one_norm() <= _NOISE * self.terms[degree].rounding

    def leading_degree(self) -> int | None:
        return next((j for j in self.counted_degrees() if not self.is_noise(j)), None)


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
        layers += [layer.mirrored() for layer in reversed(formula.frame)]
    run = _Run(PauliAlgebra(formula.num_qubits, budget), depth, norm)
    run.derivative.apply(formula.generator.scaled(-step.span / (2 if step.symmetric else 1)))
    if conjugator is not None:
        run.conjugate(conjugator.generator.scaled(-1), conjugator.degree)

    combined_pairs = _COMBINED_PAIRS / max(len(layers), 1) ** min(depth, 2)
    done, total, limit = 0, sum(layer.strings.size for layer in layers), budget.limit
    for layer in progress(layers, f"Expanding the error to degree {depth}"):
        done += layer.strings.size
        budget.limit = limit * min(1, 0.1 + done / total)
        for degree, factor in layer.factors():
            run.apply(factor, degree, combined_pairs)
    budget.limit = limit
    if conjugator is not None and not step.symmetric:
        run.conjugate(conjugator.generator, conjugator.degree)
    return Expansion(run.derivative.terms, dict(run.tails), step.symmetric)


def cheap_norm(x: PauliSum, norm: str) -> float:
    return x.two_norm() if norm == "frobenius" else x.one_norm()


class _Run:
    """The recurrence, with the norms of its tails added up by power."""

    def __init__(self, algebra: PauliAlgebra, depth: int, norm: str) -> None:
        self._algebra, self._norm = algebra, norm
        self.derivative = LogDerivative(algebra, depth)
        self.tails: defaultdict[int, float] = defaultdict(float)

    def apply(self, factor: PauliSum, degree: int, combined_pairs: float) -> None:
        """Apply a factor whose terms commute."""

        def count(tail: Tail[PauliSum]) -> None:
            if tail.order == 0:
                self.tails[tail.power] += (
                    cheap_norm(tail.operand, self._norm) + tail.operand.rounding
                )
                return
            combinable = 1 < factor.size < combined_pairs / 100
            if combinable and self._algebra.comparisons(factor, tail.operand) <= combined_pairs:
                bracket = self._algebra.bracket(factor, tail.operand)
                size = cheap_norm(bracket, self._norm) + bracket.rounding
            else:
                one_norm, two_norm = self._algebra.weigh_bracket(factor, tail.operand)
                size = two_norm if self._norm == "frobenius" else one_norm
            self.tails[tail.power] += size / tail.order

        self.derivative.apply(factor, degree, count)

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
