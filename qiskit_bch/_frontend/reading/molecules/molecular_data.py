"""OpenFermion's ``MolecularData``: integrals over restricted orbitals, as arrays in HDF5."""

import numpy as np
from numpy.typing import NDArray

from qiskit_bch._frontend.reading import limits
from qiskit_bch._frontend.reading.errors import ReadError
from qiskit_bch._frontend.reading.hdf5 import Datasets
from qiskit_bch._molecules.determinants import first_orbitals, label_of
from qiskit_bch._molecules.integrals import ROUNDING_LEVEL, Entries, Molecule, for_both_spins

_ONE_BODY, _TWO_BODY = "one_body_integrals", "two_body_integrals"
_FROM_OPENFERMION = 0, 3, 1, 2  # Its entry [p, q, r, s] is (ps|qr).
_SYMMETRIES: dict[int, list[tuple[int, ...]]] = {
    2: [(1, 0)],
    4: [(1, 0, 2, 3), (0, 1, 3, 2), (2, 3, 0, 1)],
}


def is_molecular_data(datasets: Datasets) -> bool:
    return _ONE_BODY in datasets.names and _TWO_BODY in datasets.names


class MolecularData:
    """Its methods read from the file, which must still be open."""

    def __init__(self, datasets: Datasets) -> None:
        self._datasets = datasets

    def molecule(self) -> Molecule:
        one = self._array(_ONE_BODY)
        two = self._array(_TWO_BODY)
        orbitals = max(one.shape, default=0)
        if not orbitals or one.shape != (orbitals,) * 2 or two.shape != (orbitals,) * 4:
            raise ReadError(
                f"{_ONE_BODY} and {_TWO_BODY} must have 2 and 4 axes of one length, but their "
                f"shapes are {one.shape} and {two.shape}"
            )
        one_electron = _entries_of(one, _ONE_BODY)
        two_electron = _entries_of(two.transpose(_FROM_OPENFERMION), _TWO_BODY)
        limits.check_operator(len(two_electron.values), 2 * orbitals)  # Each gives a term.
        constant = self._number("nuclear_repulsion")
        return Molecule(
            2 * orbitals, constant, for_both_spins(one_electron), for_both_spins(two_electron)
        )

    def hartree_fock_label(self, spin_order: str) -> str:
        molecule = self.molecule()
        electrons = self._number("n_electrons")
        multiplicity = self._number("multiplicity")
        down = (electrons - multiplicity + 1) / 2
        up = electrons - down
        orbitals = molecule.num_modes // 2
        if not (up.is_integer() and down.is_integer() and 0 <= down <= up <= orbitals):
            raise ReadError(
                f"no state has n_electrons={electrons:g} and multiplicity={multiplicity:g} in "
                f"{orbitals} orbitals"
            )
        return label_of(first_orbitals(molecule, int(up), int(down)), spin_order)

    def _number(self, name: str) -> float:
        array = self._array(name)
        if array.size != 1:
            raise ReadError(f"{name} must be one number, but has the shape {array.shape}")
        return float(array.item())

    def _array(self, name: str) -> NDArray[np.float64]:
        # OpenFermion saves False in the place of what was not computed.
        array = self._datasets.numbers(name) if name in self._datasets.names else np.array(False)
        if array.dtype == bool:
            raise ReadError(
                f"this MolecularData of OpenFermion has no {name}; compute the integrals, as "
                "run_pyscf does, and save it again"
            )
        if not np.isfinite(array).all():
            raise ReadError(f"{name} holds a value that is not finite")
        if array.imag.any():
            raise ReadError(f"{name} is complex; write integrals over real orbitals")
        return np.asarray(array.real, np.float64)


def _entries_of(tensor: NDArray[np.float64], name: str) -> Entries:
    """Give all the orders of an integral's indices their mean. They differ by rounding."""
    mean = tensor
    for order in _SYMMETRIES[tensor.ndim]:
        mean = mean / 2 + mean.transpose(order) / 2
    if np.abs(tensor - mean).max() > ROUNDING_LEVEL * np.abs(tensor).max():
        raise ReadError(f"{name} lacks the symmetry of real orbitals, in OpenFermion's order")
    return Entries(np.array(np.nonzero(mean)), mean[mean != 0])
