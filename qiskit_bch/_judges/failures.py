"""Why a search found nothing."""

from typing import Any, Self


class Unreachable(ValueError):
    """No circuit was found that meets a demand.

    Attributes:
        reason: The rest of the sentence that the demand begins.
        demand: What was asked, such as ``tolerance=0.01``.
    """

    def __init__(self, reason: str, demand: str = "the goal") -> None:
        super().__init__(f"{demand} {reason}")
        self.reason = reason
        self.demand = demand

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.reason, self.demand), vars(self)

    def for_demand(self, demand: str) -> Self:
        """Name what the user asked, where a search was given only a share of it."""
        return type(self)(self.reason, demand)

    def with_remark(self, remark: str) -> Self:
        return type(self)(f"{self.reason} ({remark})", self.demand)


class OutOfSteps(Unreachable):
    """The error is still too large at the most steps that are allowed."""


class OverCost(Unreachable):
    """Even the cheapest circuit found, which has this ``cost``, is past the limit."""

    def __init__(self, reason: str, demand: str, cost: int = 0) -> None:
        super().__init__(reason, demand)
        self.cost = cost


def below_rounding(tolerance: float, subject: str) -> Unreachable:
    reason = f"is below what double precision can certify for {subject}"
    return Unreachable(reason, f"tolerance={tolerance}")


def out_of_steps(tolerance: float, formula: str, cause: str) -> OutOfSteps:
    reason = f"is out of reach for {formula} with this hamiltonian and time: {cause}"
    return OutOfSteps(reason, f"tolerance={tolerance}")
