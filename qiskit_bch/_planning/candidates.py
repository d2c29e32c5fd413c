"""The rows of a plan's table."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from qiskit_bch._display import Report, Row, upward
from qiskit_bch._formulas.formula import FormulaRecipe
from qiskit_bch._targets.target import Realised


@dataclass(frozen=True, kw_only=True)
class Candidate:
    """One formula that the planner considered.

    Attributes:
        formula: The formula's name.
        arrangement: How the terms are grouped and ordered, in prose.
        steps: Its number of steps, or None if it was too costly to assess.
        cost: The circuit's cost at that number of steps.
        bound: The proved error, or None if ``steps`` is only an estimate.
        forecast: The upper end of the forecast error, if ``steps`` was found from that.
    """

    formula: str
    arrangement: str
    steps: int | None
    cost: int | None
    bound: float | None
    forecast: float | None = None

    @property
    def proved(self) -> bool:
        """Whether ``steps`` is certified to meet the tolerance."""
        return self.bound is not None


class Candidates(Report, tuple[Candidate, ...]):
    """The proved candidates, cheapest first, and then the others. Prints as a table."""

    _header = ("formula", "steps", "cost", "status", "arrangement")

    def _rows(self) -> Sequence[Row]:
        return [_row(candidate) for candidate in self]


def row_of(recipe: FormulaRecipe, realised: Realised | None) -> Candidate:
    row = Candidate(
        formula=recipe.method, arrangement=recipe.arrangement, steps=None, cost=None, bound=None
    )
    if realised is None:
        return row
    certificate = realised.certificate
    row = replace(row, steps=certificate.steps, cost=realised.cost.amount)
    if certificate.forecast is None:
        return replace(row, bound=certificate.bound)
    return replace(row, forecast=certificate.forecast.high)


def _row(candidate: Candidate) -> Row:
    if candidate.steps is None:
        return candidate.formula, "-", "-", "too costly to assess", candidate.arrangement
    status = "estimate"
    if candidate.bound is not None:
        status = f"proved <= {upward(candidate.bound)}"
    elif candidate.forecast is not None:
        status = f"forecast up to {upward(candidate.forecast)}"
    return (
        candidate.formula,
        f"{candidate.steps}",
        f"{candidate.cost}",
        status,
        candidate.arrangement,
    )
