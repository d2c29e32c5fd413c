"""The error of a run of equal steps, as polynomials in the step size."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from qiskit_bch._algebra.pauli.norms import NormBound
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._certificates.expansion.recurrence import Expansion
from qiskit_bch._formulas.rounding import ROUNDING, Polynomial, evaluate

LEADING = "leading error term"
HIGHER = "higher error terms"
REMAINDER = "remainder"
ENDS = "error that cancels across steps"


@dataclass(frozen=True)
class RunBound:
    """‖S(τ)^r - exp(rτG)‖ ≤ r Σ ``per_step``(|τ|) + ``ends``(|τ|), for G = -iH.

    Both are polynomials with nonnegative coefficients, so the bound falls as r grows at fixed rτ.
    """

    per_step: Mapping[str, Polynomial]
    ends: Polynomial
    methods: tuple[str, ...]

    @classmethod
    def of(
        cls,
        expansion: Expansion,
        norm_of: Callable[[int, PauliSum], NormBound],
        ends: Polynomial | None = None,
    ) -> "RunBound":
        """Integrate an expansion, given a bound on the norm of its term of each degree."""
        parts: dict[str, dict[int, float]] = {LEADING: {}, HIGHER: {}, REMAINDER: {}, ROUNDING: {}}
        methods = [f"expansion to degree {len(expansion.terms)} in the step size"]
        for degree, size in expansion.tails.items():
            parts[REMAINDER][degree + 1] = expansion.weight(degree) * size
        for degree, term in enumerate(expansion.terms):
            weight, noise = expansion.weight(degree), term.rounding
            if degree in expansion.counted_degrees():
                if expansion.is_noise(degree):
                    noise += term.one_norm()
                else:
                    size, method = norm_of(degree, term)
                    parts[HIGHER if parts[LEADING] else LEADING][degree + 1] = weight * size
                    methods.append(f"norms by {method}")
            parts[ROUNDING][degree + 1] = weight * noise
        if ends:
            methods.append("cancellation across steps")
        return cls(parts, ends or {}, tuple(dict.fromkeys(methods)))

    def parts(self, tau: float, count: int) -> dict[str, float]:
        parts = {name: count * evaluate(part, tau) for name, part in self.per_step.items()}
        return parts | {ENDS: evaluate(self.ends, tau)}

    def total(self, tau: float, count: int) -> float:
        return sum(self.parts(tau, count).values())

    def without_remainder(self, tau: float, count: int) -> float:
        """Return the part that expanding deeper does not reduce."""
        return sum(size for name, size in self.parts(tau, count).items() if name != REMAINDER)

    @property
    def is_complete(self) -> bool:
        return not any(self.per_step[REMAINDER].values())
