"""Counting cases, and printing them."""

import math
from collections import Counter, defaultdict
from pprint import pformat

from tests.hunt.sources import ANY, INTERACTING, INTERLEAVED, SIMULATORS, TIMINGS, Row, rows_of

_RESOLVED = 1e5  # A ratio counts if the true error is this many times the oracle's own.


class Tally:
    """Only bounds that are not trivial count as cases."""

    def __init__(self):
        self.rounds, self.cases, self.faults = 0, 0, {}
        self.counts, self.refusals = Counter(), Counter()
        self._ratios = defaultdict(lambda: math.inf)

    def add(self, outcomes):
        """Return the faults of a kind that was not yet seen."""
        self.rounds, known = self.rounds + 1, len(self.faults)
        for outcome in outcomes:
            rows = rows_of(outcome)
            source = rows[0].source
            if outcome.fault:
                self.faults.setdefault((source, outcome.fault), outcome)
            if outcome.refusal:
                self.refusals[outcome.refusal] += 1
            if outcome.bound is not None:
                self.cases += 1
                self.counts.update(rows)
                if outcome.truth > _RESOLVED * outcome.doubt:
                    self._ratios[source] = min(self._ratios[source], outcome.bound / outcome.truth)
        return list(self.faults.values())[known:]

    def lacking(self, quotas):
        return [row for row, quota in quotas.items() if self.counts[row] < quota]

    def table(self):
        others = sorted({row.source for row in self.counts} - set(SIMULATORS))
        least = _ratio(min(self._ratios.values(), default=math.inf))
        lines = [
            *self._lines("Simulator", SIMULATORS, [*TIMINGS, INTERACTING, INTERLEAVED]),
            *self._lines("Theorem, search or circuit", others, [ANY]),
            f"{self.cases:,} cases in {self.rounds:,} rounds; least ratio {least}; "
            f"{self.refusals.total():,} refusals; {len(self.faults)} faults",
        ]
        return "\n".join(lines)

    def _lines(self, title, sources, kinds):
        yield f"| {title} | {' | '.join(kinds)} | Least bound / truth |"
        yield "|---|" + "--:|" * (len(kinds) + 1)
        for source in sources:
            counts = (self.counts[Row(source, kind)] for kind in kinds)
            cells = " | ".join(f"{count:,}" if count else "–" for count in counts)
            yield f"| {source} | {cells} | {_ratio(self._ratios[source])} |"
        yield ""


def example(outcome):
    """Return a program that shows a fault."""
    what = outcome.crash or f"bound {outcome.bound!r}, true error {outcome.truth!r}"
    if outcome.is_interleaved:
        what += "\nIt shared objects with other cases, so only the hunt may show it again."
    fields = "".join(f"    {pformat(field, width=10**6)},\n" for field in outcome.case)
    return (
        "".join(f"# {line}\n" for line in [outcome.fault, *what.splitlines()])
        + "from tests.hunt.cases import Case, Goal, Problem, Question\n"
        + "from tests.hunt.checking import check\n"
        + "from tests.hunt.own_circuits import Own\n"
        + "from tests.hunt.saved_circuits import Saved\n\n"
        + f"outcome = check(Case(\n{fields}))\n"
        + "print(outcome.crash or (outcome.bound, outcome.truth))\n"
    )


def _ratio(ratio):
    if ratio == math.inf:
        return "–"
    return f"1 + {ratio - 1:.0e}" if 1 <= ratio < 1.001 else f"{math.floor(ratio * 1e3) / 1e3:.3f}"
