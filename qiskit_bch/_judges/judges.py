"""What a search asks about one formula, answered by proofs or by forecasts."""

from dataclasses import replace
from functools import cache
from typing import Protocol

from qiskit_bch._certificates.certificate import Certificate
from qiskit_bch._certificates.claim import Claim
from qiskit_bch._certificates.forecast import Forecast
from qiskit_bch._certificates.prove import Certifier
from qiskit_bch._certificates.prover import Guess
from qiskit_bch._forecasts.forecaster import Forecaster, forecast_of
from qiskit_bch._formulas.formula import Formula
from qiskit_bch._judges.affording import NEGLIGIBLE, least_error
from qiskit_bch._judges.power_law import Law, PowerLawSearch, Probe
from qiskit_bch._judges.steps import MAX_STEPS, Unreachable, fewest_steps, first_count
from qiskit_bch._simulation.simulator import Dynamics
from qiskit_bch._workspace import Workspace

# A call that forecasts gives this share of its effort's budget to the proof beside the forecast.
PROOF_SHARE = 0.15
_USUAL_MARGIN = 1.2  # A forecast's upper end, over a rough look.
_DOUBT = 1.08
_LEAST_ERROR = 1e-11  # Of the largest possible. Below that, a forecast sees only rounding.


class Judge(Protocol):
    certifier: Certifier

    def certificate(self, reps: int) -> Certificate: ...

    def fewest_steps(
        self, tolerance: float, at_most: int = MAX_STEPS, likely: int | None = None
    ) -> Certificate:
        """Raises Unreachable."""

    def least_error(self, at_most: int) -> Certificate: ...


class ByProof:
    def __init__(self, certifier: Certifier) -> None:
        self.certifier = certifier

    def certificate(self, reps: int) -> Certificate:
        return self.certifier.certificate(reps)

    def fewest_steps(
        self, tolerance: float, at_most: int = MAX_STEPS, likely: int | None = None
    ) -> Certificate:
        return fewest_steps(self.certifier, tolerance, at_most, likely)

    def least_error(self, at_most: int) -> Certificate:
        return least_error(self.certifier, at_most)


class ByForecast:
    """Its certificates carry a forecast beside the trivial bound. Only a winner gets a proof."""

    def __init__(self, certifier: Certifier, forecaster: Forecaster) -> None:
        self.certifier, self._forecaster = certifier, forecaster
        self._law = Law(certifier.formula.order, certifier.claim.ceiling, _DOUBT)
        self.forecast = cache(self._forecast)

    def certificate(self, reps: int) -> Certificate:
        unproved = self.certifier.without({each.method.name for each in self.certifier.attempts})
        return replace(unproved.certificate(reps), forecast=self.forecast(reps))

    def guess(self, reps: int) -> Guess:
        """Return a power law through a rough look."""
        formula = self.certifier.formula
        error, work = self._forecaster.look(formula, reps, self.certifier.workspace)
        size = _USUAL_MARGIN * error * float(reps) ** formula.order
        return Guess({formula.order: size}, {}, work, is_measured=True)

    def fewest_steps(
        self, tolerance: float, at_most: int = MAX_STEPS, likely: int | None = None
    ) -> Certificate:
        def rough(reps: int) -> Probe:
            return Probe(self.guess(reps).error(reps))

        def full(reps: int) -> Probe:
            return Probe(self.forecast(reps).high)

        found = None
        if tolerance >= _LEAST_ERROR * self._law.ceiling:
            if likely is None:
                search = PowerLawSearch(rough, self._law, tolerance, at_most)
                likely = search.fewest(first_count(self.certifier)) or at_most
            found = PowerLawSearch(full, self._law, tolerance, at_most).fewest(likely)
        if found is None:
            raise Unreachable(
                f"tolerance={tolerance} is out of reach for {self.certifier.formula.name} with "
                f"this hamiltonian and time: its forecast does not get there"
            )
        return self.certificate(found)

    def least_error(self, at_most: int) -> Certificate:
        """That is the most steps, unless fewer leave only rounding or the last is a leftover."""
        least = max(NEGLIGIBLE, _LEAST_ERROR * self._law.ceiling)
        if self.forecast(at_most).high <= least:
            return self.fewest_steps(least, at_most, likely=at_most)
        counts = {at_most, max(at_most - at_most % self.certifier.formula.kernel.span, 1)}
        return self.certificate(min(sorted(counts), key=lambda reps: self.forecast(reps).error))

    def _forecast(self, reps: int) -> Forecast:
        return self._forecaster.forecast(self.certifier.formula, reps, self.certifier.workspace)


def fewest_forecast_steps(
    certifier: Certifier, tolerance: float, at_most: int = MAX_STEPS
) -> Certificate:
    """Return the fewest steps that a forecast or else a proof allows, with both."""
    formula, claim, workspace = certifier.formula, certifier.claim, certifier.workspace
    judge = ByForecast(certifier, Forecaster(Dynamics.of(formula), claim, workspace))
    try:
        steps = judge.fewest_steps(tolerance, at_most).steps
    except Unreachable:
        certificate = fewest_steps(certifier, tolerance, at_most)
    else:
        prover = Certifier(formula, claim, workspace.part(PROOF_SHARE))
        certificate = prover.certificate(steps)
        if certificate.bound <= tolerance:
            certificate = fewest_steps(prover, tolerance, steps, likely=steps)
    return replace(certificate, forecast=judge.forecast(certificate.steps))


def judged(
    formula: Formula, reps: int, claim: Claim, workspace: Workspace, evidence: str
) -> Certificate:
    """Return the certificate of so many steps, with a forecast if one is asked for."""
    if evidence == "proof":
        return Certifier(formula, claim, workspace).certificate(reps)
    forecast = forecast_of(formula, reps, claim, workspace)
    certificate = Certifier(formula, claim, workspace.part(PROOF_SHARE)).certificate(reps)
    return replace(certificate, forecast=forecast)
