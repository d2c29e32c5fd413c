"""Every site of a line, with those that have equal surroundings worked out only once."""

from collections import defaultdict
from collections.abc import Callable, Hashable
from typing import Generic, NamedTuple, TypeVar

from qiskit_bch._certificates.shallow import limits
from qiskit_bch._certificates.shallow.evolving import Carried, evolved, through
from qiskit_bch._certificates.shallow.lines import Brickwork, Couplings
from qiskit_bch._certificates.shallow.sites import Site, X, Z, site_of
from qiskit_bch._certificates.shallow.trains import Loss, Train, Trimming
from qiskit_bch._numerics.work import Budget, OverBudget
from qiskit_bch._progress import progress

Result = TypeVar("Result")

_HOPELESS = 2.0  # No bound says anything past this.
_KINDS_AT_ONCE = 2  # One kind of site may take the shares of so many.
_LEAST_GAIN = 3  # In accuracy, for which a site is worked out again.
_MOST_GAIN = 1e-3  # Likewise, as a ratio. A coarse pass may show too little to go further.


def sites_of(
    couplings: Couplings, circuit: Brickwork, time: float, norm: str, budget: Budget
) -> list[Site] | None:
    """Return None as soon as they add up to no bound. Raises OverBudget."""
    survey = _Survey(couplings, circuit, time, norm, budget)
    count = len(couplings.line)
    sites: dict[int, Site] = {}
    total = 0.0
    # The middle comes first, as it is likely to stand for most, and so needs the most accuracy.
    order = sorted(range(count), key=lambda site: abs(site - count // 2))
    for site in progress(order, "Bounding each site"):
        sites[site] = survey.site(site, typical=total / max(len(sites), 1))
        own = sites[site].own.in_norm(norm)
        total += own
        if (total if norm == "spectral" else own) >= _HOPELESS:
            return None
    return [sites[site] for site in range(count)]


class _Evolution(NamedTuple):
    site: int
    accuracy: float
    letters: list[Carried]


class _Memory(Generic[Result]):
    """Results that depend only on the signatures of some sites around their own."""

    def __init__(self, signature: Callable[[int], Hashable]) -> None:
        self._signature = signature
        self._known: defaultdict[range, dict[Hashable, Result]] = defaultdict(dict)

    def keep(self, site: int, consulted: range, result: Result) -> None:
        around = range(consulted.start - site, consulted.stop - site)
        self._known[around][self._key(site, around)] = result

    def recalled(self, site: int) -> list[Result]:
        found = (known.get(self._key(site, around)) for around, known in self._known.items())
        return [each for each in found if each is not None]

    def _key(self, site: int, around: range) -> Hashable:
        return tuple(self._signature(site + offset) for offset in around)


class _Survey:
    def __init__(
        self, couplings: Couplings, circuit: Brickwork, time: float, norm: str, budget: Budget
    ) -> None:
        self._couplings = couplings
        self._circuit = circuit
        self._time = time
        self._norm = norm
        self._budget = budget
        self._accuracy = limits.FIRST_ACCURACY
        self._sites = _Memory[Site](self._signature)
        self._evolutions = _Memory[_Evolution](couplings.signature)
        self._waiting_kinds = set(map(self._signature, range(len(couplings.line))))

    def site(self, site: int, typical: float) -> Site:
        """Losses need only be small beside the site's own part, or beside a ``typical`` one."""
        self._budget.spend(limits.CALL_WORK)
        if known := self._sites.recalled(site):
            return min(known, key=lambda each: self._size(each.own))
        # Each kind of site must be worked out, so one that overruns its share ends the proof early.
        share = _KINDS_AT_ONCE / max(len(self._waiting_kinds), _KINDS_AT_ONCE)
        budget = self._budget.part(share * self._budget.left)
        self._waiting_kinds.discard(self._signature(site))
        accuracy = self._accuracy
        before = 0
        found = self._worked_out(site, accuracy, budget)
        while finer := self._finer(found, accuracy, typical, budget.spent - before, budget.left):
            accuracy = finer
            before = budget.spent
            try:
                better = self._worked_out(site, accuracy, budget)
            except OverBudget:
                break
            if self._size(better.lost) > self._size(found.lost) / 2:  # Rounding, or the radius.
                return min(found, better, key=lambda each: self._size(each.own))
            found = better
            self._accuracy = accuracy
        return found

    def _signature(self, site: int) -> Hashable:
        return self._couplings.signature(site), self._circuit.signature(site)

    def _finer(
        self, found: Site, accuracy: float, typical: float, work: float, left: float
    ) -> float | None:
        """Return the accuracy to try next, given the ``work`` of this one, if any is worth it."""
        lost = self._size(found.lost)
        allowed = limits.LOSS_SHARE * max(self._size(found.own) - lost, typical)
        spendable = max(limits.REFINING_SHARE * left, 1)
        affordable = (work / spendable) ** (1 / limits.GROWTH)
        finer = max(accuracy * max(allowed / lost, affordable, _MOST_GAIN), limits.FINEST_ACCURACY)
        return finer if _LEAST_GAIN * finer <= accuracy else None

    def _size(self, loss: Loss) -> float:
        return loss.in_norm(self._norm)

    def _worked_out(self, site: int, accuracy: float, budget: Budget) -> Site:
        trimming = Trimming(accuracy / limits.CUTS, self._allowed(site), site, budget)
        forward = self._evolution(site, trimming)
        backward = [through(each.train, self._circuit, trimming) for each in forward]
        found = site_of(site, backward[0].train, backward[1].train, budget)
        self._sites.keep(site, _hull([*forward, *backward]), found)
        return found

    def _evolution(self, site: int, trimming: Trimming) -> list[Carried]:
        """Return U P U† for X and Z. H often repeats sooner than the circuit does."""
        for known in self._evolutions.recalled(site):
            if known.accuracy <= trimming.accuracy:
                return [each.moved(site - known.site) for each in known.letters]
        starts = (Train.of_letter(letter, site) for letter in (X, Z))
        letters = [evolved(each, self._couplings, self._time, trimming) for each in starts]
        self._evolutions.keep(site, _hull(letters), _Evolution(site, trimming.accuracy, letters))
        return letters

    def _allowed(self, site: int) -> range:
        """On a ring, a train and the two sites beside it must all be different."""
        count = len(self._couplings.line)
        if not self._couplings.line.is_ring:
            return range(max(site - limits.RADIUS, 0), min(site + limits.RADIUS + 1, count))
        width = min(2 * limits.RADIUS + 1, count - 2)
        return range(site - (width - 1) // 2, site + width // 2 + 1)


def _hull(carried: list[Carried]) -> range:
    ranges = [each.consulted for each in carried]
    return range(min(each.start for each in ranges), max(each.stop for each in ranges))
