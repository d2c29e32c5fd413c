"""From the errors on ever larger patches to a likely range for the whole system."""

from collections.abc import Sequence
from typing import NamedTuple

RECENT = 3  # Patches.
_SETTLED = 0.1
# The range has a margin. After a rise it allows for as much again, and after a fall for half the
# way back. That was chosen on other problems than the manual reports; see benchmarks/forecasts.py.
_MARGIN, _WAY_BACK = 0.15, 0.5
_WHOLE_MARGIN = 0.02  # For the formula that stands in for the exact evolution.


class Band(NamedTuple):
    """The range's ends, as multiples of the error on the largest patch."""

    low: float
    high: float
    settled: bool


_UNTESTED = Band(1 / 2, 2.0, settled=False)
# A distant correlation mostly errs less than the nearer one that stands in for it.
NEARBY = Band(0.0, 1 + _MARGIN, settled=False)


def band_of_spins(mismatch: float, noise: float) -> Band:
    """Spins missed a patch's error by ``mismatch``, and their sampling has a standard error."""
    factor = 1 + _MARGIN + mismatch + 2 * noise
    return Band(1 / factor, factor, settled=max(mismatch, noise) <= _SETTLED)


def band_of(errors: Sequence[float], is_whole: bool) -> Band:
    if is_whole:
        return Band(1 - _WHOLE_MARGIN, 1 + _WHOLE_MARGIN, settled=True)
    if len(errors) == 1:
        return _UNTESTED
    recent, last = errors[-RECENT:], errors[-1]
    rise, fall = 1 - min(recent) / last, 1 - last / max(recent)
    high = 1 + _MARGIN + rise + _WAY_BACK * (max(recent) / last - 1)
    low = (1 - fall) / (1 + _MARGIN + rise)
    return Band(low, high, settled=max(rise, fall) <= _SETTLED)
