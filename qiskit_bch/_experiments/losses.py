"""At which times an experiment loses its signal, and how much better the gates would have to be."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from qiskit_bch._experiments.aims import Aim
from qiskit_bch._experiments.points import Chosen
from qiskit_bch._experiments.search import PointSearch

_LOST_SHARE = 0.5  # Of the signal. An error so large has lost it.
_NO_SIGNAL = 1e-9  # Of the largest possible.


class Loss(NamedTuple):
    """Where the signal is lost.

    Attributes:
        onsets: The first time from which on it is lost, for the times of either sign.
        gaps: The other times at which it is.
        improvement: How many times less gates must err to keep it. Infinite if none was found.
        lacks_shots: Whether sampling alone takes much of the error that could be allowed.
        lacks_work: Whether the search ran out of work before it had tried every formula.
    """

    onsets: list[float]
    gaps: list[float]
    improvement: float
    lacks_shots: bool
    lacks_work: bool


def loss_of(
    chosen: Mapping[float, Chosen],
    searches: Mapping[float, PointSearch],
    aim: Aim,
    shots: int,
    ceiling: float,
) -> Loss | None:
    """A value may be passing through zero, or have yet to grow.

    So the signal at a time is the largest of its own and those of the later times.
    """
    limits = {}
    for time in searches:
        later = (point for other, point in chosen.items() if other / time >= 1)
        signal = max(float(aim.combined(each.forecast.signal)) for each in later)
        limit = _LOST_SHARE * signal
        if signal > _NO_SIGNAL * ceiling and chosen[time].figures(aim).total(shots) > limit:
            limits[time] = limit
    if not limits:
        return None

    def stays_lost(time: float) -> bool:
        """Where most later times are lost, the others are within the limit only by luck."""
        later = [other for other in searches if other / time >= 1]
        return 2 * sum(other in limits for other in later) > len(later)

    def rough_improvement(time: float) -> float:
        """A search that was cut short before any accurate circuit says nothing of the gates."""
        factor = searches[time].improvement_for(limits[time], shots, is_rough=True)
        return 0.0 if factor == math.inf and searches[time].menu.is_cut_short else factor

    by_sign = ([t for t in limits if sign * t > 0 and stays_lost(t)] for sign in (1, -1))
    onsets = [min(times, key=abs) for times in by_sign if times]
    hardest = max(limits, key=rough_improvement)
    return Loss(
        onsets=onsets,
        gaps=sorted(t for t in limits if not any(t / onset >= 1 for onset in onsets)),
        improvement=searches[hardest].improvement_for(limits[hardest], shots),
        lacks_shots=searches[hardest].least_spread / shots**0.5 > limits[hardest] / 2,
        lacks_work=searches[hardest].menu.is_cut_short,
    )
