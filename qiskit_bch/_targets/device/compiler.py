"""From a formula to a short, exact circuit on a device.

A router puts the rotations on the device's edges; ``translation`` shortens the result and writes it
in native gates. Routers are compared on a sample of the circuit, which also gives its likely cost.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from itertools import chain
from typing import NamedTuple

import numpy as np

from qiskit_bch._algebra.pauli.convert import labels_of
from qiskit_bch._algebra.pauli.hamiltonian import Hamiltonian
from qiskit_bch._certificates.claim import Claim
from qiskit_bch._formulas.excitations import parts_of
from qiskit_bch._formulas.formula import Formula
from qiskit_bch._formulas.gates import sweep_sharing_work
from qiskit_bch._formulas.rotations import Label, Rotation, rotation_count, rotations_of
from qiskit_bch._targets.device.angles import TimedAngle
from qiskit_bch._targets.device.conflicts import conflicts_of, is_tractable
from qiskit_bch._targets.device.device import Device
from qiskit_bch._targets.device.layout import embedding, quietest
from qiskit_bch._targets.device.links import Pair
from qiskit_bch._targets.device.pruning import Pruner
from qiskit_bch._targets.device.recipes import terms_of
from qiskit_bch._targets.device.routing.pairs import fermionic_routes, route_in_place, swap_routes
from qiskit_bch._targets.device.routing.parities import MOST_LETTERS, best_parity_route
from qiskit_bch._targets.device.routing.route import (
    FermionicRoute,
    ParityRoute,
    Route,
    Routed,
    is_on_two_modes,
)
from qiskit_bch._targets.device.routing.sabre import ByGate, brought_home, routed_by_gate
from qiskit_bch._targets.device.routing.walking import walk
from qiskit_bch._targets.device.translation.native import native_circuit
from qiskit_bch._targets.device.translation.shortening import Shortened, shortened
from qiskit_bch._workspace import Workspace

MAX_ROTATIONS = 1_000_000
PRUNING_WORK = 10_000  # To see whether a rotation can be left out.
_LETTER_WORK = 75_000  # To compile a letter of a rotation, with one router.
_SAMPLE = 600  # Rotations, or three times the strings if that is more.
_THOROUGH_SAMPLE = 4 * _SAMPLE
_FEW_MODES = 16
_SAMPLED_KERNELS = 4
_PRUNED_SAMPLE = 10_000
_TYPICAL_PRICE = 1e-5  # Of a rotation that is left out, relative to the observable.
_CLOSE, _MOST_ROUTERS = 1.2, 3  # Routers this close on the sample are all tried in full.
_ROTATIONS_TO_COMPARE = 20_000  # Summed over the routers that compile one circuit.

Router = Route | ByGate


class Quote(NamedTuple):
    """A router's cost for each rotation that ``rotation_count`` counts, and besides those."""

    rate: float
    router: Router
    fixed: int = 0


class Seating(NamedTuple):
    """Where the qubits of every circuit start, and some routes that start there."""

    placement: tuple[int, ...]
    routes: tuple[Route, ...] = ()


@dataclass(frozen=True, eq=False)
class Compiled:
    """A circuit on a device. Its qubits start and end as in :class:`Routed`.

    ``allowance`` is the part of the circuit's error that pays for limits on one-qubit angles.
    One that ``is_seated`` must stay on its qubits.
    """

    device: Device
    circuit: Shortened
    placement: tuple[int, ...]
    displaced: Mapping[int, int]
    rotations: int
    routing: str
    is_seated: bool = False
    allowance: float = 0.0

    def amount(self, measure: str) -> int:
        return self.rotations if measure == "rotations" else int(getattr(self.circuit, measure))

    def with_allowance(self) -> "Compiled":
        """Count what limited angles round, with room to spare for a move to other qubits."""
        allowance = 2 * _rounding_of_limits(self.circuit, self.device)
        circuit = replace(self.circuit, error=self.circuit.error + allowance)
        return replace(self, circuit=circuit, allowance=allowance)

    def on_quietest_qubits(self) -> "Compiled":
        """Move the circuit, as it is, to where the device's error rates are lowest."""
        device, operations = self.device, self.circuit.operations
        gates = Counter((min(on), max(on)) for _, on, _ in operations if len(on) == 2)
        used = {*self.placement, *self.displaced, *(q for _, on, _ in operations for q in on)}
        if self.is_seated or not device.is_calibrated:
            return self
        ends = [self.displaced.get(place, place) for place in self.placement]
        places = quietest(device, sorted(used), gates, ends)
        on_pairs = {(on, angle) for _, on, angle in operations if len(on) == 2}
        for (a, b), angle in on_pairs:
            if device.link(places[a], places[b]).cost(angle) != device.link(a, b).cost(angle):
                return self
        moved = [(name, tuple(places[q] for q in on), angle) for name, on, angle in operations]
        circuit = replace(self.circuit, operations=moved)
        if _rounding_of_limits(circuit, device) > self.allowance:
            return self
        return replace(
            self,
            circuit=circuit,
            placement=tuple(places[qubit] for qubit in self.placement),
            displaced={places[start]: places[end] for start, end in self.displaced.items()},
        )


@dataclass(frozen=True, eq=False)
class Compiler:
    """Compiles formulas for one Hamiltonian and claim, keeping ``measure`` low.

    Without a ``seating``, each circuit starts wherever suits it.
    """

    device: Device
    hamiltonian: Hamiltonian
    claim: Claim
    measure: str
    seating: Seating | None = None
    # By the number of weak groups that they leave out.
    _parity_routes: dict[int, Route] = field(default_factory=dict)

    @cached_property
    def pair_routes(self) -> list[Route]:
        """Routes that choose their own order, if all terms are on pairs of qubits or modes."""
        if self.seating is not None:
            return [route for route in self.seating.routes if not isinstance(route, ParityRoute)]
        strings, width = labels_of(terms_of(self.hamiltonian).terms), self.hamiltonian.num_qubits
        pairs = sorted({(on[0], on[-1]) for _, on in strings if len(on) > 1})
        if not pairs or not is_tractable(strings):
            return []
        routes: list[Route] = []
        if all(len(qubits) <= 2 for _, qubits in strings):
            routes += swap_routes(self.device, width, pairs)
        # Qubits start wherever a route likes. Modes must first be swapped there, at a price that
        # grows like the square of their number.
        is_settled = bool(routes) and (not routes[0].moves or width > _FEW_MODES)
        if not is_settled and all(map(is_on_two_modes, strings)):
            routes += fermionic_routes(self.device, width, pairs)
        return routes

    def parity_route(self, dropped: int = 0) -> Route | None:
        """Return a route for the diagonal and then, in its own order, all but the weakest groups.

        Formulas that follow it are compiled along it from then on.
        """
        if self.seating is not None:
            return next((x for x in self.seating.routes if isinstance(x, ParityRoute)), None)
        if dropped not in self._parity_routes:
            parts = parts_of(self.hamiltonian)
            groups = [labels_of(each.terms) for each in (parts.diagonal, *parts.ranked(dropped))]
            if not self._can_gather([label for group in groups for label in group]):
                return None
            self._parity_routes[dropped] = self._gathered([*filter(None, groups)], in_order=False)
        return self._parity_routes[dropped]

    def excitation_order(self, dropped: int) -> tuple[int, ...]:
        """Return the order in which :meth:`parity_route` takes the groups of ``parts_of``."""
        if (route := self.parity_route(dropped)) is None:
            return ()
        places = {key: place for place, key in enumerate(route.sites)}
        groups = parts_of(self.hamiltonian).groups
        firsts = [places.get(labels_of(group.terms)[0], 0) for group in groups]
        return tuple(sorted(range(len(groups)), key=firsts.__getitem__))

    def rotations(self, formula: Formula, reps: int) -> list[Rotation]:
        claim = self.claim
        if not claim.longest_time:
            return []
        time = claim.time if claim.start is None else TimedAngle.time(claim.start, claim.time)
        pieces = rotations_of(formula, time, reps, fountain=False)
        return list(chain.from_iterable(piece * times for piece, times in pieces))

    def quotes(self, formula: Formula, thorough: bool = False) -> list[Quote]:
        """Return the routers that are worth trying, best first."""
        return _quotes(self, formula, thorough)

    def routers(self, formula: Formula) -> list[Router]:
        """Return those that are worth trying. A seating leaves too few to need quotes."""
        if self.seating is None:
            return [quote.router for quote in self.quotes(formula, thorough=True)]
        strings = [label for each in formula.strings() for label in labels_of(each.terms)]
        routes = [route for route in self.seating.routes if all(map(route.serves, strings))]
        if any(not route.moves for route in routes):
            return [*routes]
        if any(len(qubits) > 2 for _, qubits in strings):
            return [*routes, ByGate.FOUNTAIN, ByGate.CHAIN]
        return [*routes, ByGate.CHAIN]

    def share_kept(self, formula: Formula, reps: int) -> float:
        """Guess the share of the rotations that pruning keeps."""
        if not self.claim.observables:
            return 1.0
        reps = min(reps, 1 + _PRUNED_SAMPLE // max(rotation_count(formula, 1), 1))
        rotations = self.rotations(formula, reps)
        kept = Pruner(rotations, self.claim).at(_TYPICAL_PRICE * self.claim.ceiling).rotations
        return len(kept) / max(len(rotations), 1)

    def pruning_work(self, formula: Formula, reps: int) -> float:
        """Return the work of :meth:`share_kept`."""
        if not self.claim.observables:
            return 0.0
        sample = max(_PRUNED_SAMPLE, rotation_count(formula, 1))
        return PRUNING_WORK * min(rotation_count(formula, reps), sample)

    def quoting_work(self, formula: Formula, thorough: bool = False) -> float:
        """Foresee the work of :meth:`quotes`."""
        weights = np.concatenate([[0], *(x.terms.weights() for x in formula.strings())])
        strings = len(weights)
        listed = rotation_count(formula, _SAMPLED_KERNELS * formula.kernel.span)
        sample = min(listed, max(_THOROUGH_SAMPLE if thorough else _SAMPLE, 3 * strings))
        work = _LETTER_WORK * max(float(weights.mean()), 2.0) * sample
        if thorough:
            work *= _MOST_ROUTERS
        if weights.max() > 2:  # Fountains search for frames.
            work += sweep_sharing_work(strings, formula.num_qubits)
        return work

    def compiled(
        self, routers: Sequence[Router], rotations: Sequence[Rotation], workspace: Workspace
    ) -> Compiled:
        """Return the cheapest circuit that the routers find."""
        routers = routers[: max(1, _ROTATIONS_TO_COMPARE // max(len(rotations), 1))]
        if self.claim.observables:  # What is left may fit the device where the whole did not.
            routers = [*routers, *self._routes_without_swaps(_strings_of(rotations))]
        letters = sum(max(len(qubits), 2) for _, qubits, _ in rotations)
        workspace.charge(_LETTER_WORK * len(routers) * letters)
        found = [each for router in routers if (each := self._compiled(router, rotations, 1.0))]
        if not found:
            by_gate = self._compiled(ByGate.CHAIN, rotations, 1.0)
            assert by_gate is not None
            found = [by_gate]
        return min(
            found,
            key=lambda each: (
                each.amount(self.measure),
                each.circuit.two_qubit_gates,
                each.circuit.two_qubit_depth,
            ),
        ).with_allowance()

    def _quoted(self, formula: Formula, thorough: bool) -> list[Quote]:
        span = formula.kernel.span
        kernels = min(_SAMPLED_KERNELS, 2 + _SAMPLE // max(rotation_count(formula, span), 1))
        rotations = self.rotations(formula, kernels * span)
        strings = _strings_of(rotations)
        sample = rotations[: max(_THOROUGH_SAMPLE if thorough else _SAMPLE, 3 * len(strings))]
        scale = len(rotations) / max(len(sample) * rotation_count(formula, kernels * span), 1)

        def quoted(routers: Sequence[Router]) -> list[Quote]:
            quotes = []
            for router in routers:
                if circuit := self._compiled(router, sample, 0.1):
                    amount = circuit.amount(self.measure)
                    fixed = min(self._opening_cost(router), amount * 9 // 10)
                    quotes.append(Quote(scale * (amount - fixed), router, fixed))
            return quotes

        known = [*self.pair_routes, *self._parity_routes.values()]
        if self.seating is not None:
            known = list(self.seating.routes)
        routes = self._routes_without_swaps(strings)
        routes = routes or [route for route in known if all(map(route.serves, strings))]
        quotes = quoted(routes)
        if thorough or not quotes:
            is_wide = any(len(qubits) > 2 for _, qubits in strings)
            others: list[Router] = [ByGate.FOUNTAIN if is_wide else ByGate.CHAIN]
            if thorough and is_wide:
                others.append(ByGate.CHAIN)
            if thorough and self.device.is_complete:
                others.append(ByGate.NETWORK)
            if thorough and not quotes and self._can_gather(strings):
                others.append(self._gathered(_commuting_runs(strings), in_order=True))
            quotes += quoted(others)
        quotes.sort(key=lambda quote: quote.rate)
        if thorough and len(rotations) <= _SAMPLE:  # A short circuit is quick to try every way.
            return quotes
        least_fixed = min(quote.fixed for quote in quotes)
        least = min(quote.rate for quote in quotes if quote.fixed == least_fixed)
        return [quote for quote in quotes if quote.rate <= _CLOSE * least][:_MOST_ROUTERS]

    def _opening_cost(self, router: Router) -> int:
        if not isinstance(router, FermionicRoute) or self.measure == "rotations":
            return 0
        opening, rounds = router.opening, len(router.placement)
        return 4 * (opening if self.measure == "two_qubit_gates" else min(opening, rounds))

    def _routes_without_swaps(self, strings: list[Label]) -> list[Route]:
        if any(len(qubits) > 2 for _, qubits in strings) or not is_tractable(strings):
            return []
        width = self.hamiltonian.num_qubits
        pairs: list[Pair] = list({(on[0], on[1]): None for _, on in strings if len(on) == 2})
        if self.seating is None:
            places = embedding(self.device, width, frozenset(pairs))
        else:
            places = self.seating.placement
        if places is None or not self.device.joins((places[a], places[b]) for a, b in pairs):
            return []
        return [route_in_place(places, pairs)]

    def _can_gather(self, strings: list[Label]) -> bool:
        if self.seating is not None:  # The search for such a route picks its own qubits.
            return False
        is_wide = any(len(qubits) > 2 for _, qubits in strings)
        letters = self.hamiltonian.num_qubits * len(strings)
        return is_wide and letters <= MOST_LETTERS and is_tractable(strings)

    def _gathered(self, groups: list[list[Label]], in_order: bool) -> Route:
        width, by_depth = self.hamiltonian.num_qubits, self.measure == "two_qubit_depth"
        return best_parity_route(self.device, width, groups, in_order, by_depth)

    def _compiled(
        self, router: Router, rotations: Sequence[Rotation], effort: float
    ) -> Compiled | None:
        routed: Routed | None
        if isinstance(router, Route):
            routed = walk(router, rotations)
        else:
            width = self.hamiltonian.num_qubits
            start = None if self.seating is None else self.seating.placement
            routed = routed_by_gate(self.device, width, rotations, router, effort, start)
        if routed is None:
            return None
        if self.claim.norm == "energy":  # A permutation left at the end would change eigenvalues.
            routed = brought_home(self.device, routed)
        circuit = shortened(routed.operations, self.device, may_fuse=self.measure != "rotations")
        return Compiled(
            self.device,
            circuit,
            routed.placement,
            routed.displaced,
            len(rotations),
            router.description,
            is_seated=self.seating is not None,
        )


_quotes = lru_cache(maxsize=16)(Compiler._quoted)


def _rounding_of_limits(circuit: Shortened, device: Device) -> float:
    return native_circuit(circuit, device).rounding if device.limits_one_qubit_angles else 0.0


def _strings_of(rotations: Sequence[Rotation]) -> list[Label]:
    return list(dict.fromkeys((letters, tuple(qubits)) for letters, qubits, _ in rotations))


def _commuting_runs(strings: list[Label]) -> list[list[Label]]:
    runs: list[list[Label]] = []
    start = 0
    for place, conflicts in enumerate(conflicts_of([[label] for label in strings])):
        if not runs or any(start <= other < place for other in conflicts):
            runs.append([])
            start = place
        runs[-1].append(strings[place])
    return runs
