"""The race, with forecasts in place of proofs."""

from dataclasses import replace

from qiskit_bch._certificates.prove import Certifier
from qiskit_bch._judges.affording import NEGLIGIBLE
from qiskit_bch._judges.steps import Unreachable
from qiskit_bch._planning.problem import Entry
from qiskit_bch._planning.race import Race, Rank

_HOPE = 1.15  # How many times too high a rough look may be, beside that at another formula.
_MOST_CHALLENGES = 3


class ForecastRace(Race):
    """Larger patches change the errors of all formulas in much the same proportion.

    So the leader's full forecast corrects every rough look, and few others need one.
    """

    _ratio, _challenges = 1.0, 0

    def prove(self, entry: Entry) -> None:
        problem = self.problem
        certifier = Certifier(problem.formula(entry.recipe), problem.claim, self.workspace, ())
        at_most = self._most_steps(entry, certifier)
        if self.leader is not None:
            self._challenges += 1
        try:
            entry = problem.proved(self.estimated(entry), certifier, at_most)
        except Unreachable as error:
            self._record(replace(entry, failure=str(error)))
            return
        self._record(entry)
        if self.leader is None or self.rank(entry) < self.rank(self.leader):
            self.leader = entry
            assert entry.certificate is not None
            if entry.guess and (rough := entry.guess.error(entry.certificate.steps)):
                self._ratio = self._figure(entry) / rough

    def _next_to_prove(self) -> Entry | None:
        return super()._next_to_prove() if self._challenges < _MOST_CHALLENGES else None

    def _correction(self, entry: Entry) -> float:
        return self._ratio

    def _hope(self, entry: Entry) -> float:
        return _HOPE

    def _proved_rank(self, entry: Entry) -> Rank:
        assert entry.cost is not None
        if self.problem.max_cost is None:
            return entry.cost
        return max(self._figure(entry), NEGLIGIBLE), *entry.cost

    def _figure(self, entry: Entry) -> float:
        """A tolerance limits the range's upper end. Within a cost, the expected error counts."""
        assert entry.certificate is not None
        assert entry.certificate.forecast is not None
        forecast = entry.certificate.forecast
        return forecast.high if self.problem.max_cost is None else forecast.error
