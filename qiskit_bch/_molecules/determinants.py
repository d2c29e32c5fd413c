"""A molecule's determinants, and the lowest of each spatial symmetry.

Each mode has a code for its representation of the point group. Codes multiply by XOR.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from qiskit_bch._molecules.integrals import Molecule
from qiskit_bch._molecules.spin_orders import modes_of_qubits

Filling: TypeAlias = NDArray[np.int64]  # 1 for each mode that holds an electron
Codes: TypeAlias = NDArray[np.int64]

_LEAST_GAIN = 1e-13  # Relative to the range of all energies; less than this is rounding.
_MOVES_PER_SYMMETRY = 100


def first_orbitals(molecule: Molecule, spin_up: int, spin_down: int) -> Filling:
    """Fill the orbitals in the order in which they are listed."""
    filling = np.zeros(molecule.num_modes, np.int64)
    filling[0 : 2 * spin_up : 2] = 1
    filling[1 : 2 * spin_down : 2] = 1
    return filling


def label_of(filling: Filling, spin_order: str) -> str:
    """Return the filled qubits, with qubit 0 rightmost."""
    by_qubit = filling[modes_of_qubits(len(filling), spin_order)]
    return "".join(map(str, by_qubit[::-1]))


def symmetry_of(filling: Filling, codes: Codes) -> int:
    return int(np.bitwise_xor.reduce(codes[filling == 1]))


def lowest_of_each_symmetry(molecule: Molecule, start: Filling, codes: Codes) -> dict[int, Filling]:
    """Move electrons for as long as that improves on any symmetry's best. The lowest is first."""
    energy = _Energy.of(molecule)
    found: dict[int, Filling] = {}
    least: dict[int, float] = {}
    waiting = [start]
    while waiting:
        filling = waiting.pop()
        symmetry = symmetry_of(filling, codes)
        value = energy.at(filling)
        if value < least.get(symmetry, math.inf) - _LEAST_GAIN * energy.spread:
            found[symmetry] = filling
            least[symmetry] = value
            waiting += _best_excitations(energy, filling, codes)
    return {symmetry: found[symmetry] for symmetry in sorted(found, key=least.__getitem__)}


class _Energy(NamedTuple):
    """linear·n + n·quadratic·n / 2, for a filling n. ``spread`` is more than any energy gap."""

    linear: NDArray[np.float64]
    quadratic: NDArray[np.float64]
    spread: float

    @classmethod
    def of(cls, molecule: Molecule) -> "_Energy":
        """The energy of a determinant, less a reward that puts those with most pairs first."""
        size = molecule.num_modes
        linear = np.zeros(size)
        quadratic = np.zeros((size, size))
        (p, q), values = molecule.one_electron
        linear[p[p == q]] = values[p == q]
        (p, q, r, s), values = molecule.two_electron
        is_coulomb = (p == q) & (r == s)
        is_exchange = (p == s) & (q == r)
        quadratic[p[is_coulomb], r[is_coulomb]] += values[is_coulomb]
        quadratic[p[is_exchange], r[is_exchange]] -= values[is_exchange]
        spread = float(1 + np.abs(linear).sum() + np.abs(quadratic).sum())
        modes = np.arange(size)
        quadratic[modes, modes ^ 1] -= spread
        return cls(linear, quadratic, spread)

    def at(self, filling: Filling) -> float:
        return float(filling @ (self.linear + self.quadratic @ filling / 2))


def _best_excitations(energy: _Energy, filling: Filling, codes: Codes) -> Iterator[Filling]:
    """Yield the lowest determinant of each symmetry that one or two moves of an electron reach."""
    spins = np.arange(len(filling)) % 2
    coupling = energy.quadratic
    sources, ends = np.nonzero((filling[:, None] > filling) & (spins[:, None] == spins))
    slope = energy.linear + coupling @ filling
    single = slope[ends] - slope[sources] - coupling[sources, ends]
    changes = codes[sources] ^ codes[ends]
    order = np.argsort(single, kind="stable")
    kept: list[int] = []
    for change in set(changes):
        kept.extend(order[changes[order] == change][:_MOVES_PER_SYMMETRY])
    sources = sources[kept]
    ends = ends[kept]
    single = single[kept]
    changes = changes[kept]

    # Entry [j, k] is for the moves j and k together, or for one move if j = k.
    gains = single[:, None] + single
    gains += coupling[np.ix_(sources, sources)] + coupling[np.ix_(ends, ends)]
    gains -= coupling[np.ix_(sources, ends)] + coupling[np.ix_(ends, sources)]
    gains[(sources[:, None] == sources) | (ends[:, None] == ends)] = math.inf
    np.fill_diagonal(gains, single)
    products = changes[:, None] ^ changes
    np.fill_diagonal(products, changes)
    for change in np.unique(products[gains < math.inf]):
        best = np.where(products == change, gains, math.inf).argmin()
        moves = list(np.unravel_index(best, gains.shape))
        moved = filling.copy()
        moved[sources[moves]] = 0
        moved[ends[moves]] = 1
        yield moved
