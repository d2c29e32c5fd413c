"""Molecules in STO-3G with all their orbitals, from PySCF's integrals and our FCIDUMP reader."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from qiskit_bch import read_hamiltonian

# The geometry in ångströms, and the orbitals that start with a negative entry. An orbital's sign is
# arbitrary, and changes no norm; fixing it gives every machine the same terms.
GEOMETRIES = {
    "h2": ("H 0 0 0; H 0 0 0.735", []),
    "h4": ("H 0 0 0; H 0 0 1; H 0 0 2; H 0 0 3", [1]),
    "lih": ("Li 0 0 0; H 0 0 1.595", [0, 5]),
    "h2o": ("O 0 0 0.1173; H 0 0.7572 -0.4692; H 0 -0.7572 -0.4692", [0]),
    "n2": ("N 0 0 0; N 0 0 1.098", [0, 1, 6]),
}
NOISE = 1e-10  # Smaller coefficients vanish by symmetry, but for rounding.
DECIMALS = 14


def write_fcidump(name, path):
    from pyscf import gto, scf
    from pyscf.tools import fcidump

    geometry, negative = GEOMETRIES[name]
    field = scf.RHF(gto.M(atom=geometry, basis="sto-3g", symmetry=True, verbose=0)).run()
    for index, orbital in enumerate(field.mo_coeff.T):
        orbital *= np.sign(orbital[abs(orbital) > 1e-6][0]) * (-1 if index in negative else 1)
    fcidump.from_mo(field.mol, str(path), np.asarray(field.mo_coeff))


def molecule(name):
    with TemporaryDirectory() as folder:
        write_fcidump(name, path := Path(folder, "FCIDUMP"))
        operator = read_hamiltonian(path)
    operator = operator[abs(operator.coeffs) > NOISE]
    operator.coeffs = operator.coeffs.round(DECIMALS)
    return operator[_by_excitation(operator)]


def _by_excitation(operator):
    """Order the terms as OpenFermion users get them: by the first excitation that gives each."""
    terms = [(dict(zip(q, p, strict=True)), c.real) for p, q, c in operator.to_sparse_list()]
    flips = [{q: p for q, p in letters.items() if p != "Z"} for letters, _ in terms]
    on_quartet = {tuple(flip.items()): c for flip, (_, c) in zip(flips, terms, strict=True)}

    def place(row):
        letters, flip = terms[row][0], flips[row]
        if not flip:
            return len(letters), *letters, "Z"
        if len(flip) == 4:
            return 3, *_first_excitation(flip, on_quartet)
        a, b = flip
        spectators = letters.keys() ^ range(a, b + 1)
        if not spectators:
            return 2, a, b, flip[a]
        (c,) = spectators
        return 3, *sorted((a, c)), *sorted((b, c)), flip[a]

    return sorted(range(len(terms)), key=place)


def _first_excitation(flip, coefficients):
    """Of the three excitations on four qubits, the one from which a string stays in the sum."""
    a, b, c, d = flip
    strings = ["XXXX", "XXYY", "XYXY", "XYYX"]  # Exchanging X and Y keeps a coefficient.
    values = [coefficients.get(tuple(zip(flip, string, strict=True)), 0) for string in strings]
    signs = 2 * np.eye(4)[1:] - 1  # how each excitation enters each string
    own = strings.index("".join("XY"[letter != flip[a]] for letter in flip.values()))
    running = np.cumsum(signs @ values * signs[:, own] / 4)
    last_start = max(k for k in range(3) if k == 0 or abs(running[k - 1]) < NOISE)
    qubits = [(a, b, c, d), (a, c, b, d), (a, d, b, c)][last_start]
    return *qubits, "".join(flip[qubit] for qubit in qubits)


def active_space(name, electrons, orbitals, basis="sto-3g"):
    """Return a molecule's frontier orbitals, with the others frozen, and its Hartree–Fock state."""
    from pyscf import gto, mcscf, scf
    from pyscf.tools import fcidump

    geometry, _ = GEOMETRIES[name]
    field = scf.RHF(gto.M(atom=geometry, basis=basis, symmetry=True, verbose=0)).run()
    space = mcscf.CASCI(field, orbitals, electrons)
    one_electron, core = space.get_h1eff()
    with TemporaryDirectory() as folder:
        path = Path(folder, "FCIDUMP")
        fcidump.from_integrals(path, one_electron, space.get_h2eff(), orbitals, electrons, core)
        operator = read_hamiltonian(path)
    return operator[abs(operator.coeffs) > NOISE], "0" * (
        2 * orbitals - electrons
    ) + "1" * electrons
