"""Observables as sums of parts, each of which one patch can hold."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from qiskit_bch._algebra.pauli.convert import labels_of, pack_labels
from qiskit_bch._algebra.pauli.letters import letter_matrix
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.terms import Floats, Indices
from qiskit_bch._certificates.claim import Observable
from qiskit_bch._forecasts import limits
from qiskit_bch._forecasts.geometry import Geometry
from qiskit_bch._formulas.rotations import Label
from qiskit_bch._simulation.states import State
from qiskit_bch._workspace import Workspace

Sites = tuple[int, ...]

_SUPPORTS_PER_SITE = 4  # With more, as in a sum over all pairs, no support gets its own patch.


class NoForecast(ValueError):
    """Something that a forecast needs is missing."""


class OutOfWork(NoForecast):
    """The call's budget cannot pay for what a forecast needs."""

    def __init__(self) -> None:
        super().__init__(
            "a forecast needs more work than this effort allows: the observables, the states or "
            "the terms are too many, or the time is too long"
        )


def pay(work: float, workspace: Workspace) -> None:
    """Charge the call for work that a forecast cannot do without, or raise OutOfWork."""
    if work > workspace.left:
        raise OutOfWork
    workspace.charge(work)


class Products(NamedTuple):
    """The ``strings`` that have a part as one factor, and their other factors' parts.

    The rows of ``partners`` are filled up with -1.
    """

    strings: PauliSum
    partners: Indices

    def shares(self, is_held: np.ndarray) -> PauliSum:
        """Return this factor's share of the strings that a patch holds whole."""
        return self.shared_out().strings.take(np.flatnonzero(is_held))

    def shared_out(self) -> "Products":
        """Divide each string equally among its factors."""
        factors = 1 + np.count_nonzero(self.partners >= 0, axis=1)
        return self._replace(strings=self.strings.with_coeffs(self.strings.coeffs / factors))

    def weight(self, is_held: np.ndarray, values: Floats) -> Floats:
        """Return how the other strings change with this factor, given each part's values in time.

        Their factors are too far apart to be correlated, so their values multiply.
        """
        padded = np.vstack([values, np.ones(values.shape[1])])
        return self.strings.coeffs[~is_held] @ padded[self.partners[~is_held]].prod(axis=1)


@dataclass(frozen=True, eq=False)
class Part:
    """A summand of the observable numbered ``owner``, or else a factor of some ``products``.

    A patch for it must hold ``sites``.
    """

    owner: int
    operator: PauliSum
    sites: Indices
    products: Products | None = None

    @property
    def qubits(self) -> Indices:
        """Those that the operator acts on."""
        return np.unique(letter_matrix(self.operator.terms, self.operator.num_qubits).indices)


def parts_of(observables: tuple[Observable, ...], state: State, geometry: Geometry) -> list[Part]:
    """The strings of an observable that lie on the same sites form one part."""
    sums = [each.terms.scaled(each.scale) for each in observables]
    supports = [_supports(x, geometry) for x in sums]
    distinct = {support for each in supports for support in each}
    is_dense = len(distinct) > _SUPPORTS_PER_SITE * len(geometry.sizes)
    homes = {support: _home(support, geometry, is_dense) for support in distinct}
    parts: list[Part] = []
    for owner, (x, own_supports) in enumerate(zip(sums, supports, strict=True)):
        rows_at: defaultdict[Sites | None, list[int]] = defaultdict(list)
        for row, support in enumerate(own_supports):
            rows_at[homes[support]].append(row)
        if scattered := rows_at.pop(None, None):
            parts += _factors(owner, x.take(np.array(scattered)), geometry, first=len(parts))
        for sites, rows in rows_at.items():
            parts.append(Part(owner, x.take(np.array(rows)), np.array(sites)))
    return [_with_its_preparation(part, state, geometry) for part in parts]


def _supports(x: PauliSum, geometry: Geometry) -> list[Sites]:
    ends = geometry.ends(letter_matrix(x.terms, x.num_qubits))
    sites = geometry.site_of[ends.indices].tolist()
    return [tuple(sorted(set(sites[a:b]))) for a, b in pairwise(ends.indptr.tolist())]


def _home(support: Sites, geometry: Geometry, is_dense: bool) -> Sites | None:
    """Return the sites that hold a string whole, or None if it is to be taken apart."""
    can_part = 1 < len(support) <= limits.MOST_PIECES
    if can_part and is_dense:
        return None
    sites = geometry.joined(support)
    if can_part and geometry.sizes[sites].sum() > limits.JOINED_QUBITS:
        return None
    return tuple(sites.tolist())


def _factors(owner: int, x: PauliSum, geometry: Geometry, first: int) -> list[Part]:
    """Return a part for what the strings have on each site. They are numbered from ``first``."""
    if geometry.in_string(letter_matrix(x.terms, x.num_qubits)).any():
        raise NoForecast(
            "a forecast needs a patch that holds the observable, but it moves a fermion between "
            "modes that are too far apart"
        )
    numbers: dict[Label, int] = {}
    factors_by_row = []
    for letters, qubits in labels_of(x.terms):
        by_site: dict[int, Label] = {}
        for letter, qubit in zip(letters, qubits, strict=True):
            text, places = by_site.get(site := geometry.site_of[qubit], ("", ()))
            by_site[site] = text + letter, (*places, qubit)
        factors_by_row.append([numbers.setdefault(each, len(numbers)) for each in by_site.values()])
    table = np.full((x.size, limits.MOST_PIECES), -1)
    for row, factors in enumerate(factors_by_row):
        table[row, : len(factors)] = factors
    parts = []
    for (letters, qubits), number in numbers.items():
        rows = np.flatnonzero((table == number).any(axis=1))
        partners = np.where(np.isin(table[rows], [-1, number]), -1, first + table[rows])
        operator = PauliSum(x.num_qubits, pack_labels([(letters, qubits, 1.0)], x.num_qubits))
        sites = geometry.site_of[[qubits[0]]]
        parts.append(Part(owner, operator, sites, Products(x.take(rows), partners)))
    return parts


def _with_its_preparation(part: Part, state: State, geometry: Geometry) -> Part:
    """Add the sites that the part's initial value depends on."""
    qubits = geometry.qubits_of(part.sites)
    if len(qubits) > limits.MOST_HELD_QUBITS:
        raise NoForecast(
            f"a forecast needs a patch that holds the observable, but one of its strings spans "
            f"{len(qubits)} qubits, past the limit of {limits.MOST_HELD_QUBITS}"
        )
    qubits = np.arange(state.num_qubits) if state.factors is None else state.around(qubits)[0]
    if len(qubits) > limits.MOST_HELD_QUBITS:
        raise NoForecast(
            f"a forecast needs a product state or a shallow preparation, but initial_state ties "
            f"the observable to {len(qubits)} qubits, past the limit of {limits.MOST_HELD_QUBITS}"
        )
    return Part(part.owner, part.operator, np.unique(geometry.site_of[qubits]), part.products)
