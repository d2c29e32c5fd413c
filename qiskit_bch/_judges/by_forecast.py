"""Judging formulas by their forecasts. Only the one that is chosen gets a proof."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import replace
from functools import cache, partial

from qiskit_bch._certificates.certificate import Certificate
from qiskit_bch._certificates.claim import Claim
from qiskit_bch._certificates.forecast import Forecast
from qiskit_bch._certificates.prove import Certifier
from qiskit_bch._certificates.prover import Guess
from qiskit_bch._forecasts.forecaster import Forecaster
from qiskit_bch._forecasts.parts import OutOfWork
from qiskit_bch._formulas.formula import Formula
from qiskit_bch._judges.affording import NEGLIGIBLE
from qiskit_bch._judges.by_proof import ByProof
from qiskit_bch._judges.failures import Unreachable, out_of_steps
from qiskit_bch._judges.judge import Assessment, Chosen, Experience, Guesser, Judge, Look, Search
from qiskit_bch._judges.power_law import Law, PowerLawSearch, Probe
from qiskit_bch._judges.steps import MAX_STEPS, first_count
from qiskit_bch._simulation.simulator import Dynamics
from qiskit_bch._workspace import Workspace

_PROOF_SHARE = 0.15  # Of the effort's budget, for the proof beside a forecast.
_FORECAST_SHARE = 0.3  # Of what is left, for the forecast of a circuit that proofs choose.
_USUAL_MARGIN = 1.2  # A forecast's upper end, over a rough look.
_DOUBT = 1.08
_LEAST_ERROR = 1e-11  # Of the largest possible. Below that, a forecast sees only rounding.
_HOPE = 1.15  # How many times too high a rough look may be, beside that at another formula.


class _Unaffordable(Unreachable):
    """The budget cannot pay for one formula's forecast. A search may go on with what it has."""


class ByForecast(Judge):
    race_share = 0.35
    most_challenges = 3

    def __init__(self, dynamics: Dynamics, claim: Claim, workspace: Workspace) -> None:
        """Raises NoForecast."""
        super().__init__(claim)
        self.forecaster = Forecaster(dynamics, claim, workspace)
        self._by_proof = ByProof(claim)

    def assess(self, formula: Formula, workspace: Workspace) -> "Forecasts":
        return Forecasts(self, formula, workspace)

    def experience(self) -> Experience:
        return _CommonRatio()

    def error_of(self, certificate: Certificate) -> float:
        return min(_forecast_in(certificate).high, certificate.bound)

    def expected_error_of(self, certificate: Certificate) -> float:
        return _forecast_in(certificate).error

    def certificate(
        self,
        formula: Formula,
        reps: int,
        workspace: Workspace,
        prove: Callable[[Workspace], Certificate] | None = None,
    ) -> Certificate:
        """Give ``prove`` where the circuit has better proofs than those of this formula."""
        with _saving_for_the_proof(workspace):
            forecast = self.forecaster.forecast(formula, reps, workspace)
        prove = prove or partial(self._by_proof.certificate, formula, reps)
        return _proved_beside(forecast, prove, workspace)

    def choose(self, search: Search[Chosen], workspace: Workspace) -> Chosen:
        """Proofs choose instead where forecasts find nothing, or where they need less."""
        try:
            with _saving_for_the_proof(workspace):
                found = search.run(self, workspace)
        except _Unaffordable:
            raise OutOfWork from None
        except Unreachable:
            return self._chosen_by_proof(search, workspace, workspace)
        prove = partial(self._by_proof.certificate, found.formula, found.ideal.steps)
        found = replace(found, ideal=_proved_beside(_forecast_in(found.ideal), prove, workspace))
        # A proof is only for the last time, so where it is sharp it may allow fewer steps.
        if (cheaper := search.below(found)) is not None:
            with suppress(Unreachable, OutOfWork):
                return self._chosen_by_proof(cheaper, workspace.part(_PROOF_SHARE), workspace)
        return found

    def _chosen_by_proof(
        self, search: Search[Chosen], for_proofs: Workspace, workspace: Workspace
    ) -> Chosen:
        with for_proofs.holding_back(_FORECAST_SHARE * for_proofs.left):
            found = search.run(self._by_proof, for_proofs)
        forecast = self.forecaster.forecast(found.formula, found.ideal.steps, workspace)
        return replace(found, ideal=replace(found.ideal, forecast=forecast))


class Forecasts(Assessment):
    """Its certificates carry a forecast beside the trivial bound."""

    def __init__(self, judge: ByForecast, formula: Formula, workspace: Workspace) -> None:
        super().__init__(judge, formula, workspace)
        self._forecaster = judge.forecaster
        self._unproved = Certifier(formula, judge.claim, workspace, provers=())
        self._law = Law(formula.order, judge.claim.ceiling, _DOUBT)
        self.forecast = cache(self._forecast)

    def certificate(self, reps: int) -> Certificate:
        return replace(self._unproved.certificate(reps), forecast=self.forecast(reps))

    def guess(self, reps: int) -> Guess:
        """Return a power law through a rough look."""
        with _if_affordable():
            error, work = self._forecaster.look(self.formula, reps, self.workspace)
        size = _USUAL_MARGIN * error * float(reps) ** self.formula.order
        return Guess({self.formula.order: size}, {}, work, is_measured=True)

    def guessers(self, first: str) -> dict[str, Guesser]:
        def guess_at(reps: int) -> Guess | None:
            with suppress(_Unaffordable):
                return self.guess(reps)
            return None

        return {"forecast": guess_at}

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
                likely = search.fewest(first_count(self.formula, self.judge.claim)) or at_most
            found = PowerLawSearch(full, self._law, tolerance, at_most).fewest(likely)
        if found is None:
            raise out_of_steps(tolerance, self.formula.name, "its forecast does not get there")
        return self.certificate(found)

    def least_error(self, at_most: int) -> Certificate:
        """That is the most steps, unless fewer leave only rounding or the last is a leftover."""
        least = max(NEGLIGIBLE, _LEAST_ERROR * self._law.ceiling)
        if self.forecast(at_most).high <= least:
            return self.fewest_steps(least, at_most, likely=at_most)
        whole_kernels = max(at_most - at_most % self.formula.kernel.span, 1)
        counts = sorted({at_most, whole_kernels})
        return self.certificate(min(counts, key=lambda reps: self.forecast(reps).error))

    def _forecast(self, reps: int) -> Forecast:
        with _if_affordable():
            return self._forecaster.forecast(self.formula, reps, self.workspace)


class _CommonRatio(Experience):
    """Larger patches change the errors of all formulas in much the same proportion.

    So the leader's full forecast corrects every rough look, and few others need one.
    """

    def __init__(self) -> None:
        self._ratio = 1.0

    def correction(self, look: Look) -> float:
        return self._ratio

    def hope(self, look: Look) -> float:
        return _HOPE

    def learn(
        self, assessment: Assessment, look: Look | None, found: Certificate, leads: bool
    ) -> None:
        if leads and look is not None and (rough := look.guess.error(found.steps)):
            self._ratio = _forecast_in(found).high / rough


@contextmanager
def _if_affordable() -> Iterator[None]:
    try:
        yield
    except OutOfWork:
        raise _Unaffordable("needs more work for its forecast than is left") from None


def _saving_for_the_proof(workspace: Workspace) -> AbstractContextManager[None]:
    return workspace.holding_back(_PROOF_SHARE * workspace.effort.work)


def _proved_beside(
    forecast: Forecast, prove: Callable[[Workspace], Certificate], workspace: Workspace
) -> Certificate:
    return replace(prove(workspace.part(_PROOF_SHARE)), forecast=forecast)


def _forecast_in(certificate: Certificate) -> Forecast:
    assert certificate.forecast is not None
    return certificate.forecast
