"""The Hartree–Fock determinant of a molecule, in the sector that its file names."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qiskit_bch._frontend.reading.errors import ReadError
from qiskit_bch._frontend.reading.molecules.integrals import Molecule
from qiskit_bch._frontend.reading.molecules.spin_orders import modes_of_qubits

Filling = NDArray[np.int64]  # 1 for each mode that holds an electron

_SECTORS = 8  # Those of D2h, the largest group that the format knows.
_LEAST_GAIN = 1e-13  # Relative to the range of all energies; less than this is rounding.
_MOVES_PER_SECTOR = 100
_ASK_FOR_LABEL = "give the state as a label"


class Sector(NamedTuple):
    """What a header says of the state: its electrons, ISYM or 0, and ORBSYM for each mode."""

    spin_up: int
    spin_down: int
    symmetry: int
    mode_symmetries: Sequence[int]


def hartree_fock(molecule: Molecule, sector: Sector, spin_order: str) -> str:
    """Return the filled qubits, with qubit 0 rightmost."""
    label = partial(_label, spin_order=spin_order)
    orbitals = np.arange(molecule.num_modes // 2)[:, None]
    first = (orbitals < [sector.spin_up, sector.spin_down]).astype(np.int64).ravel()
    labels = sector.mode_symmetries
    is_molpro_numbering = bool(labels) and min(labels) >= 1 and max(labels) <= _SECTORS
    is_named = sector.symmetry > 1  # PySCF writes ISYM=1 for every state.
    if is_named and not is_molpro_numbering:
        raise ReadError(
            f"cannot tell which determinants have ISYM={sector.symmetry}, since ORBSYM does not "
            f"give each orbital a number from 1 to {_SECTORS}; {_ASK_FOR_LABEL}"
        )
    # Representations multiply by XOR. PySCF counts from 0, and adds tens for linear molecules.
    codes = np.array(labels, np.int64) - 1 if is_molpro_numbering else np.array(labels, int) % 10
    # Molpro and Psi4 list the orbitals by symmetry. Other programs list the filled ones first.
    is_by_symmetry = 1 < len(set(labels[::2])) == len(list(groupby(labels[::2])))
    if not is_by_symmetry and (not is_named or _sector_of(first, codes) == sector.symmetry - 1):
        return label(first)
    found = _lowest_of_each_sector(molecule, first, codes)
    if is_named:
        if sector.symmetry - 1 not in found:
            raise ReadError(
                f"found no determinant with ISYM={sector.symmetry} for these electrons and this "
                f"ORBSYM; {_ASK_FOR_LABEL}"
            )
        return label(found[sector.symmetry - 1])
    code, lowest = next(iter(found.items()))
    if sector.symmetry == 1 and is_molpro_numbering and code != 0 and 0 in found:
        raise ReadError(
            f"cannot tell whether ISYM=1 is meant, as in {label(found[0])}, since the lowest "
            f"determinant is {label(lowest)} with ISYM={code + 1}; correct ISYM, or "
            f"{_ASK_FOR_LABEL}"
        )
    return label(lowest)


def _label(filling: Filling, spin_order: str) -> str:
    by_qubit = filling[modes_of_qubits(len(filling), spin_order)]
    return "".join(map(str, by_qubit[::-1]))


def _sector_of(filling: Filling, codes: NDArray[np.int64]) -> int:
    return int(np.bitwise_xor.reduce(codes[filling == 1]))


class _Energy(NamedTuple):
    """linear·n + n·quadratic·n / 2, for a filling n. ``spread`` is more than any energy gap."""

    linear: NDArray[np.float64]
    quadratic: NDArray[np.float64]
    spread: float

    @classmethod
    def of(cls, molecule: Molecule) -> "_Energy":
        """The energy of a determinant, less a reward that puts those with most pairs first."""
        size = molecule.num_modes
        linear, quadratic = np.zeros(size), np.zeros((size, size))
        (p, q), values = molecule.one_electron
        linear[p[p == q]] = values[p == q]
        (p, q, r, s), values = molecule.two_electron
        is_coulomb, is_exchange = (p == q) & (r == s), (p == s) & (q == r)
        quadratic[p[is_coulomb], r[is_coulomb]] += values[is_coulomb]
        quadratic[p[is_exchange], r[is_exchange]] -= values[is_exchange]
        spread = float(1 + np.abs(linear).sum() + np.abs(quadratic).sum())
        modes = np.arange(size)
        quadratic[modes, modes ^ 1] -= spread
        return cls(linear, quadratic, spread)

    def at(self, filling: Filling) -> float:
        return float(filling @ (self.linear + self.quadratic @ filling / 2))


def _lowest_of_each_sector(
    molecule: Molecule, start: Filling, codes: NDArray[np.int64]
) -> dict[int, Filling]:
    """Move electrons for as long as that improves on any sector's best. The lowest comes first."""
    energy = _Energy.of(molecule)
    found: dict[int, Filling] = {}
    least: dict[int, float] = {}
    waiting = [start]
    while waiting:
        filling = waiting.pop()
        sector, value = _sector_of(filling, codes), energy.at(filling)
        if value < least.get(sector, math.inf) - _LEAST_GAIN * energy.spread:
            found[sector], least[sector] = filling, value
            waiting += _best_excitations(energy, filling, codes)
    return {sector: found[sector] for sector in sorted(found, key=least.__getitem__)}


def _best_excitations(
    energy: _Energy, filling: Filling, codes: NDArray[np.int64]
) -> Iterator[Filling]:
    """Yield the lowest determinant of each sector that one or two moves of an electron reach."""
    spins, coupling = np.arange(len(filling)) % 2, energy.quadratic
    sources, ends = np.nonzero((filling[:, None] > filling) & (spins[:, None] == spins))
    slope = energy.linear + coupling @ filling
    single = slope[ends] - slope[sources] - coupling[sources, ends]
    changes = codes[sources] ^ codes[ends]
    order = np.argsort(single, kind="stable")
    kept = [
        k for change in set(changes) for k in order[changes[order] == change][:_MOVES_PER_SECTOR]
    ]
    sources, ends, single, changes = sources[kept], ends[kept], single[kept], changes[kept]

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
        moved[sources[moves]], moved[ends[moves]] = 0, 1
        yield moved
