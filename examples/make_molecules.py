"""Write the molecular Hamiltonians in this folder. Needs PySCF: ``pip install pyscf``.

Each is a restricted Hartree–Fock calculation in the STO-3G basis, mapped to qubits by the
Jordan–Wigner transformation. Active orbital p holds qubits 2p (spin up) and 2p + 1 (spin down).
"""

from itertools import product
from pathlib import Path

import numpy as np
from pyscf import ao2mo, gto, mcscf, scf
from qiskit.quantum_info import SparsePauliOp

# File name: title, geometry in ångströms, active orbitals. LiH keeps its three valence σ orbitals.
MOLECULES = {
    "h2.txt": ("H2", "H 0 0 0; H 0 0 0.735", [0, 1]),
    "lih.txt": ("LiH", "Li 0 0 0; H 0 0 1.595", [1, 2, 5]),
}
ACTIVE_ELECTRONS = 2
NOISE = 1e-12  # Smaller coefficients vanish by symmetry, but for rounding.


def annihilator(mode: int, num_modes: int) -> SparsePauliOp:
    """Return Z_0 ... Z_(mode-1) (X + iY) / 2."""
    qubits = range(mode + 1)
    terms = [("Z" * mode + "X", qubits, 0.5), ("Z" * mode + "Y", qubits, 0.5j)]
    return SparsePauliOp.from_sparse_list(terms, num_modes)


def jordan_wigner(constant: float, one_body: np.ndarray, two_body: np.ndarray) -> SparsePauliOp:
    """Return constant + Σ h_pq E_pq + Σ (pq|rs) (E_pq E_rs - δ_qr E_ps) / 2.

    E_pq moves an electron of either spin from orbital q to orbital p.
    """
    orbitals, num_modes = range(len(one_body)), 2 * len(one_body)
    a = [annihilator(mode, num_modes) for mode in range(num_modes)]
    hop = {
        (p, q): a[2 * p].adjoint().dot(a[2 * q]) + a[2 * p + 1].adjoint().dot(a[2 * q + 1])
        for p, q in product(orbitals, repeat=2)
    }
    one_body = one_body - np.einsum("prrq->pq", two_body) / 2
    parts = [SparsePauliOp("I" * num_modes, constant)]
    parts += [hop[pq] * one_body[pq] for pq in hop]
    parts += [hop[pq].dot(hop[rs]) * (two_body[pq + rs] / 2) for pq, rs in product(hop, repeat=2)]
    total = SparsePauliOp.sum(parts).simplify(atol=NOISE, rtol=0)
    return SparsePauliOp(total.paulis, total.coeffs.real)


def ground_energy(hamiltonian: SparsePauliOp) -> float:
    states = [k for k in range(2**hamiltonian.num_qubits) if k.bit_count() == ACTIVE_ELECTRONS]
    return float(np.linalg.eigvalsh(hamiltonian.to_matrix()[np.ix_(states, states)])[0])


def molecule_file(title: str, geometry: str, active: list[int]) -> str:
    field = scf.RHF(gto.M(atom=geometry, basis="sto-3g", verbose=0)).run(conv_tol=1e-13)
    space = mcscf.CASCI(field, len(active), ACTIVE_ELECTRONS)
    orbitals = space.sort_mo(active, base=0)
    orbitals *= np.where(orbitals[0] < -NOISE, -1, 1)  # An eigenvector's sign is arbitrary.
    one_body, constant = space.get_h1eff(orbitals)
    two_body = ao2mo.restore(1, space.get_h2eff(orbitals), len(active))
    hamiltonian = jordan_wigner(constant, one_body, two_body)
    fci_energy = space.kernel(orbitals)[0]
    if not abs((energy := ground_energy(hamiltonian)) - fci_energy) < 1e-9:
        raise RuntimeError(f"{title} has ground energy {energy}, but FCI gives {fci_energy}")
    lines = [
        f"# {title} in STO-3G, Jordan-Wigner, in hartrees. Written by make_molecules.py.",
        f"# Geometry in angstroms: {geometry}. Active orbitals: {active}.",
        f"# PySCF's FCI ground energy in that space: {fci_energy:.10f}",
        *(f"{c.real:+.12f} {label}" for label, c in hamiltonian.to_list()),
    ]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    for name, molecule in MOLECULES.items():
        Path(__file__).with_name(name).write_text(molecule_file(*molecule), encoding="utf-8")
