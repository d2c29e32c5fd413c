"""The Hartree–Fock determinant in the sector that an FCIDUMP's header names."""

from collections.abc import Sequence
from functools import partial
from itertools import groupby
from typing import NamedTuple

import numpy as np

from qiskit_bch._frontend.reading.errors import ReadError
from qiskit_bch._molecules.determinants import (
    first_orbitals,
    label_of,
    lowest_of_each_symmetry,
    symmetry_of,
)
from qiskit_bch._molecules.integrals import Molecule

_SECTORS = 8  # Those of D2h, the largest group that the format knows.
_ASK_FOR_LABEL = "give the state as a label"


class Sector(NamedTuple):
    """What a header says of the state: its electrons, ISYM or 0, and ORBSYM for each mode."""

    spin_up: int
    spin_down: int
    symmetry: int
    mode_symmetries: Sequence[int]


def hartree_fock(molecule: Molecule, sector: Sector, spin_order: str) -> str:
    """Return the filled qubits, with qubit 0 rightmost."""
    label = partial(label_of, spin_order=spin_order)
    first = first_orbitals(molecule, sector.spin_up, sector.spin_down)
    labels = sector.mode_symmetries
    is_molpro_numbering = bool(labels) and min(labels) >= 1 and max(labels) <= _SECTORS
    is_named = sector.symmetry > 1  # PySCF writes ISYM=1 for every state.
    if is_named and not is_molpro_numbering:
        raise ReadError(
            f"cannot tell which determinants have ISYM={sector.symmetry}, since ORBSYM does not "
            f"give each orbital a number from 1 to {_SECTORS}; {_ASK_FOR_LABEL}"
        )
    # PySCF counts from 0, and adds tens for linear molecules.
    codes = np.array(labels, np.int64) - 1 if is_molpro_numbering else np.array(labels, int) % 10
    # Molpro and Psi4 list the orbitals by symmetry. Other programs list the filled ones first.
    is_by_symmetry = 1 < len(set(labels[::2])) == len(list(groupby(labels[::2])))
    if not is_by_symmetry and (not is_named or symmetry_of(first, codes) == sector.symmetry - 1):
        return label(first)
    found = lowest_of_each_symmetry(molecule, first, codes)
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
