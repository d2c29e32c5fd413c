"""From what a study found to a forecast, which has settled only if nothing is in doubt."""

from typing import NamedTuple

import numpy as np

from qiskit_bch._algebra.pauli.terms import Floats
from qiskit_bch._certificates.forecast import Forecast
from qiskit_bch._forecasts.band import NEARBY, RECENT, Band, band_of, band_of_spins
from qiskit_bch._forecasts.collective import SpinEstimate
from qiskit_bch._forecasts.study import Levels, Study

_FAR = "operators that are too far apart to become correlated in this time were read one by one"
_CORRELATED = (
    "operators that no patch holds together can become correlated; that is taken to err as it "
    "does at a shorter distance, which may be far off"
)
_STRONG_TERMS = (
    "the observable can feel terms that are far stronger than those near it, whose error the "
    "patches may miss"
)
_COUPLING = (
    "much of the coupling that acts on the observable lies outside the patches, so the true error "
    "may be many times theirs"
)
_FRONT = (
    "a disturbance beyond the patches, such as a domain wall, can reach the observable, and the "
    "true error may then be many times theirs"
)
_UNSEARCHED = (
    "the observable hardly moves on its patch, and qubits that might move it were too far away to "
    "be tried"
)
_NOISY = "the classical spins needed more random starts than this effort allows"


class _Estimate(NamedTuple):
    """The errors at each time, and the range for the largest."""

    errors: Floats
    low: float
    high: float
    settled: bool

    @classmethod
    def of(cls, errors: Floats, band: Band) -> "_Estimate":
        peak = float(errors.max())
        return cls(errors, band.low * peak, band.high * peak, band.settled)

    def widened(self, other: "_Estimate") -> "_Estimate":
        """Return an estimate for when either could be right."""
        errors = np.maximum(self.errors, other.errors)
        return _Estimate(errors, min(self.low, other.low), max(self.high, other.high), False)


def verdict(study: Study, found: Levels, reps: int, ceiling: float) -> Forecast:
    if found.spins and found.spins.is_faithful:
        estimate = _of_spins(found.spins)
        doubts = [] if estimate.settled else [_NOISY]
        remarks = []
        method = _spins_in_words(found.spins)
    else:
        estimate = _of_patches(found)
        doubts = _doubts(study, found)
        remarks = _remarks(study, found)
        method = _patches_in_words(found)
    is_simulated = found.levels[-1].is_whole and found.steps == reps
    if study.feels_stronger_terms and not is_simulated:
        doubts.append(_STRONG_TERMS)
    if found.steps != reps:
        method += f"; scaled from {found.steps} steps as on a small patch"
    errors = estimate.errors.clip(max=ceiling)
    return Forecast(
        error=float(errors.max()),
        low=min(estimate.low, float(errors.max())),
        high=min(estimate.high, ceiling),
        settled=estimate.settled and not doubts,
        times=tuple(found.times.tolist()),
        errors=tuple(errors.tolist()),
        method=method,
        notes=(*doubts, *remarks),
    )


def _of_spins(spins: SpinEstimate) -> _Estimate:
    return _Estimate.of(spins.errors, band_of_spins(spins.match.gap, spins.noise))


def _of_unfaithful_spins(spins: SpinEstimate, on_patches: float) -> _Estimate:
    """Such spins still show by what factor the qubits outside a patch change its error."""
    errors = spins.match.ratio * spins.errors
    added_share = max(1 - on_patches / float(errors.max()), 0.0)
    return _Estimate.of(errors, band_of_spins(added_share * spins.match.gap, spins.noise))


def _of_patches(found: Levels) -> _Estimate:
    last, peaks = found.levels[-1], [float(each.errors.max()) for each in found.levels]
    estimate = _Estimate.of(last.errors, band_of(peaks, last.is_whole))
    if found.spins:
        estimate = estimate.widened(_of_unfaithful_spins(found.spins, peaks[-1]))
    if found.correlations is not None:
        nearby = _Estimate.of(found.correlations, NEARBY)
        estimate = estimate.widened(nearby)._replace(low=estimate.low)
    return estimate


def _doubts(study: Study, found: Levels) -> list[str]:
    """Return what the patches left out, and could matter."""
    is_raised = {
        _COUPLING: found.has_much_coupling,
        _CORRELATED: found.correlations is not None,
        _FRONT: found.has_front,
        _UNSEARCHED: study.may_lack_drivers and not found.levels[-1].is_whole,
    }
    return [doubt for doubt in is_raised if is_raised[doubt]]


def _remarks(study: Study, found: Levels) -> list[str]:
    remarks = []
    if found.has_far_strings and found.correlations is None:
        remarks.append(_FAR)
    if study.still_observables and not found.levels[-1].is_whole:
        remarks.append(
            f"{study.still_observables} of the observables hardly move on the smallest patches "
            f"around them; beyond the larger patches they are taken to err less than the others"
        )
    return remarks


def _spins_in_words(spins: SpinEstimate) -> str:
    return (
        f"simulating classical spins in place of all the qubits, with a sampling noise of "
        f"{spins.noise:.0%}; on a patch they missed the qubits' error by {spins.match.gap:.0%}"
    )


def _patches_in_words(found: Levels) -> str:
    last, shown = found.levels[-1], found.levels[-RECENT:]
    if last.is_whole:
        return f"simulating all the {last.qubits} qubits that matter"
    figures = ", ".join(f"{each.errors.max():.2e} on {each.qubits}" for each in shown)
    words = f"simulating patches around the observable, which erred by {figures} qubits"
    if found.spins:
        words += (
            f"; classical spins in place of all the qubits erred by {found.spins.errors.max():.2e}"
        )
    return words
