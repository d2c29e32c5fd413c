"""Which qubit holds which spin orbital. A molecule starts with its spins interleaved."""

from dataclasses import replace

import numpy as np

from qiskit_bch._molecules.integrals import Entries, Molecule

INTERLEAVED = "interleaved"
BLOCKS = "blocks"
SPIN_ORDERS = (INTERLEAVED, BLOCKS)


def check_spin_order(spin_order: object) -> None:
    if not isinstance(spin_order, str) or spin_order not in SPIN_ORDERS:
        raise ValueError(
            f"spin_order must be {INTERLEAVED!r} (up and down in turn) or {BLOCKS!r} (all up, "
            f"then all down), got {spin_order!r}"
        )


def reordered(molecule: Molecule, spin_order: str) -> Molecule:
    """Number the modes by their qubits. Only then may they be mapped, as the signs follow."""
    qubit_of_mode = np.argsort(modes_of_qubits(molecule.num_modes, spin_order))

    def moved(entries: Entries) -> Entries:
        return entries._replace(indices=qubit_of_mode[entries.indices])

    return replace(
        molecule,
        one_electron=moved(molecule.one_electron),
        two_electron=moved(molecule.two_electron),
    )


def modes_of_qubits(count: int, spin_order: str) -> list[int]:
    if spin_order == BLOCKS:
        return [*range(0, count, 2), *range(1, count, 2)]
    return list(range(count))
