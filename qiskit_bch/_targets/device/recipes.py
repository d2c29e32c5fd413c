"""Formulas that take the terms in a given order: a route's, or the Hamiltonian's own."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache, partial
from itertools import groupby
from typing import NamedTuple

import numpy as np

from qiskit_bch._algebra.pauli.algebra import PauliAlgebra
from qiskit_bch._algebra.pauli.convert import labels_of
from qiskit_bch._algebra.pauli.grouping import commuting_groups
from qiskit_bch._algebra.pauli.hamiltonian import Hamiltonian
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.terms import concatenate
from qiskit_bch._formulas.folding import folded_step
from qiskit_bch._formulas.formula import Formula, Layer, Step
from qiskit_bch._formulas.recipes import LIE, ORDER_OF, SYMMETRIC_ZASSENHAUS
from qiskit_bch._formulas.rotations import Label
from qiskit_bch._formulas.splittings import SPLITTINGS
from qiskit_bch._formulas.zassenhaus import symmetric_steps
from qiskit_bch._numerics.work import SECOND, Budget
from qiskit_bch._targets.device.conflicts import levels_of
from qiskit_bch._targets.device.routing.route import Route

_CORRECTION_WORK = 2 * SECOND


class OrderedRecipe(NamedTuple):
    """``bundles`` are rows of :func:`terms_of`, in the order of a sweep. The rest are fields.

    Fields join the first group that they commute with, or else go outermost.
    """

    method: str
    origin: str
    bundles: tuple[tuple[int, ...], ...]
    size: int
    folded: bool = False

    @property
    def order(self) -> int:
        return ORDER_OF[self.method]

    @property
    def arrangement(self) -> str:
        return self.origin + "; fields folded" * (self.folded and self.method in SPLITTINGS)

    def build(self, hamiltonian: Hamiltonian) -> Formula:
        return _build(self, hamiltonian)


def terms_of(hamiltonian: Hamiltonian) -> PauliSum:
    """Return the distinct terms but for the identity, in units of the largest."""
    traceless = hamiltonian.without_identity()[0]
    return traceless.divided_by(traceless.scale()).generator().nonzero()


def strang_term_by_term(size: int) -> OrderedRecipe:
    return OrderedRecipe("Strang", "term by term", tuple((row,) for row in range(size)), size)


def strang_along(route: Route, labels: list[Label]) -> OrderedRecipe:
    """Return Strang's formula in the order of a route."""
    places = {key: place for place, key in enumerate(route.sites)}
    rows = sorted(
        (row for row, label in enumerate(labels) if route.key_of(label) is not None),
        key=lambda row: places[route.key_of(labels[row])],
    )

    def unit(row: int) -> object:
        """Strings that conserve a charge only together must share a group."""
        letters, qubits = labels[row]
        if route.key_of(labels[row]) != labels[row]:
            return route.key_of(labels[row])
        return [qubit for letter, qubit in zip(letters, qubits, strict=True) if letter != "Z"]

    bundles = tuple(tuple(bundle) for _, bundle in groupby(rows, unit))
    return OrderedRecipe("Strang", f"along {route.description}", bundles, len(labels))


@lru_cache(maxsize=8)  # Qiskit expands one gate several times.
def _build(recipe: OrderedRecipe, hamiltonian: Hamiltonian) -> Formula:
    traceless, offset = hamiltonian.without_identity()
    scale = traceless.scale()
    generator, groups = (
        traceless.divided_by(scale).generator(),
        _groups(recipe._replace(method="", folded=False), hamiltonian),
    )
    lie = Step(tuple(Layer.of(group) for group in groups))
    formula = Formula(recipe.method, recipe.order, scale, generator, lie, offset=offset)
    if recipe.method == LIE or len(groups) <= 1:
        return formula
    if recipe.method == SYMMETRIC_ZASSENHAUS:
        labels = labels_of(terms_of(hamiltonian).terms)
        split = partial(_along, [labels[bundle[0]][1] for bundle in recipe.bundles])
        algebra = PauliAlgebra(generator.num_qubits, Budget(_CORRECTION_WORK))
        # The frame runs against the first step, which then starts where the frame ends.
        frame, double, single = symmetric_steps(
            algebra, generator, groups, lambda x: split(x)[::-1], split
        )
        return replace(formula, kernel=double, leftover=single, frame=frame)
    splitting = SPLITTINGS[recipe.method]
    if recipe.folded and (folded := folded_step(splitting, generator, groups)):
        return replace(formula, frame=folded[0], kernel=folded[1])
    return replace(formula, kernel=splitting.step(groups))


@lru_cache(maxsize=4)
def _groups(recipe: OrderedRecipe, hamiltonian: Hamiltonian) -> list[PauliSum]:
    terms = terms_of(hamiltonian)
    if terms.size != recipe.size:
        raise ValueError(
            f"this synthesis was planned for a hamiltonian of {recipe.size} terms, got {terms.size}"
        )
    groups = _levelled(terms, recipe.bundles)
    rest = np.setdiff1d(np.arange(terms.size), [row for rows in recipe.bundles for row in rows])
    for fields in commuting_groups(terms.take(rest)):
        for place, group in enumerate(groups):
            joined = PauliSum(terms.num_qubits, concatenate([group.terms, fields.terms]))
            if len(commuting_groups(joined)) == 1:
                groups[place] = joined
                break
        else:
            groups.insert(0, fields)
    return groups


def _levelled(x: PauliSum, bundles: Sequence[Sequence[int]]) -> list[PauliSum]:
    """Sort bundles into commuting groups, changing the order of only those that commute."""
    labels = labels_of(x.terms)
    levels = levels_of([[labels[row] for row in rows] for rows in bundles])
    rows = np.array([row for rows in bundles for row in rows], np.int64)
    parts = x.terms.take(rows).split(np.repeat(levels, list(map(len, bundles))))
    return [group for part in parts for group in commuting_groups(PauliSum(x.num_qubits, part))]


def _along(pairs: list[tuple[int, ...]], x: PauliSum) -> list[PauliSum]:
    """Split a sum into commuting groups that follow the order of ``pairs``."""
    bundles: dict[tuple[int, ...], list[int]] = {pair: [] for pair in pairs}
    for row, (_, qubits) in enumerate(labels_of(x.terms)):
        bundles.setdefault(qubits, []).append(row)
    return _levelled(x, [rows for rows in bundles.values() if rows])
