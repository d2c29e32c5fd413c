"""The rows of a plan's table."""

from collections.abc import Sequence
from dataclasses import dataclass

from qiskit_bch._display import Report, Row, upward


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
