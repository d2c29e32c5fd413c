"""Write the molecules in this folder. Needs PySCF: ``pip install pyscf``.

Each is a restricted Hartree–Fock calculation in the STO-3G basis, saved twice: its integrals as an
FCIDUMP, and the Pauli terms that ``read_hamiltonian`` makes of them. Active orbital p holds qubits
2p (spin up) and 2p + 1 (spin down).
"""

from pathlib import Path

import numpy as np
from pyscf import gto, mcscf, scf
from pyscf.tools import fcidump
from qiskit.quantum_info import SparsePauliOp

from qiskit_bch import read_hamiltonian

# File name: title, geometry in ångströms, active orbitals. Of the six orbitals of LiH, which would
# take 12 qubits, the three valence σ orbitals are kept.
MOLECULES = {
    "h2": ("H2", "H 0 0 0; H 0 0 0.735", [0, 1]),
    "lih_valence": ("Valence LiH", "Li 0 0 0; H 0 0 1.595", [1, 2, 5]),
}
ACTIVE_ELECTRONS = 2
NOISE = 1e-12  # Smaller integrals vanish by symmetry, but for rounding.


def write_integrals(path: Path, geometry: str, active: list[int]) -> float:
    """Write the FCIDUMP of the active space, and return its FCI energy."""
    field = scf.RHF(gto.M(atom=geometry, basis="sto-3g", verbose=0)).run(conv_tol=1e-13)
    space = mcscf.CASCI(field, len(active), ACTIVE_ELECTRONS)
    orbitals = space.sort_mo(active, base=0)
    orbitals *= np.where(orbitals[0] < -NOISE, -1, 1)  # An eigenvector's sign is arbitrary.
    one_body, constant = space.get_h1eff(orbitals)
    two_body = space.get_h2eff(orbitals)
    fcidump.from_integrals(
        str(path), one_body, two_body, len(active), ACTIVE_ELECTRONS, constant, tol=NOISE
    )
    return space.kernel(orbitals)[0]


def ground_energy(hamiltonian: SparsePauliOp) -> float:
    states = [k for k in range(2**hamiltonian.num_qubits) if k.bit_count() == ACTIVE_ELECTRONS]
    return float(np.linalg.eigvalsh(hamiltonian.to_matrix()[np.ix_(states, states)])[0])


def write_molecule(path: Path, title: str, geometry: str, active: list[int]) -> None:
    fci_energy = write_integrals(path.with_suffix(".fcidump"), geometry, active)
    hamiltonian = read_hamiltonian(path.with_suffix(".fcidump"))
    if not abs((energy := ground_energy(hamiltonian)) - fci_energy) < 1e-9:
        raise RuntimeError(f"{title} has ground energy {energy}, but FCI gives {fci_energy}")
    lines = [
        f"# {title} in STO-3G, Jordan-Wigner, in hartrees. Written by make_molecules.py.",
        f"# Geometry in angstroms: {geometry}. Active orbitals: {active}.",
        f"# PySCF's FCI ground energy in that space: {fci_energy:.10f}",
        *(f"{c.real:+.12f} {label}" for label, c in hamiltonian.to_list() if abs(c) > NOISE),
    ]
    path.with_suffix(".txt").write_text("\n".join(lines) + "\n", encoding="utf-8")


if __name__ == "__main__":
    for name, molecule in MOLECULES.items():
        write_molecule(Path(__file__).with_name(name), *molecule)
