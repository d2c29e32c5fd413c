"""The outcome of a measurement."""

from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np


class Reading(NamedTuple):
    """A measured ``error``, of which the measurement's own inaccuracy can explain ``noise``.

    ``exact`` says that it is the claim's quantity, and ``kind`` says what it is in prose.
    """

    error: float
    noise: float
    exact: bool
    kind: str


def settled(
    estimates: Iterable[tuple[np.ndarray, str]], gain: float, share: float, floor: float
) -> Reading:
    """Take ever finer errors, each with its source, until the noise is a ``share`` of the largest.

    The noise is ``gain`` times their last change. The ``floor`` that refining leaves is added.
    """
    for (last, _), (errors, source) in pairwise(estimates):
        error = float(np.abs(errors).max())
        noise = gain * float(np.abs(errors - last).max())
        reading = Reading(error, noise + floor, False, f"an estimate, from {source}")
        if noise <= share * error:
            break
    return reading
