"""Map a molecule to qubits. Mode P is on qubit P.

On qubit P, a_P = Z_0 ... Z_(P-1) (X + iY) / 2 = (γ_P + i γ'_P) / 2. With the Pauli strings
B_PQ = i γ_P γ'_Q, and real integrals, each E_PQ may be replaced by (δ_PQ + B_PQ) / 2. Two
strings B_PQ and B_RS anticommute, and so cancel, if they share just one index. What is left is

    constant + Σ h_PP / 2 + Σ (PP|RR) / 8 - Σ (PR|RP) / 8
    + Σ (h_PQ + Σ_R (PQ|RR) / 2 - Σ_R (PR|RQ) / 2) B_PQ / 2
    + Σ_{P<R, Q≠S} (PQ|RS) B_PQ B_RS / 4,    where B_PQ B_RS = -B_PS B_RQ.
"""

import math
from collections.abc import Callable, Iterator
from functools import reduce

import numpy as np
from qiskit.quantum_info import PauliList, SparsePauliOp

from qiskit_bch._molecules.integrals import Entries, Molecule, MoleculeError, summed

_CELLS_AT_ONCE = 2**22  # terms times qubits, in the temporary arrays of a product


def jordan_wigner(molecule: Molecule, check_size: Callable[[int, int], None]) -> SparsePauliOp:
    """Return the identity, the other diagonal terms, and then the rest by the qubits they flip.

    Terms that flip the same qubits commute and together conserve the electrons of each spin, so a
    product formula in this order conserves them too. Only exact zeros are left out.

    ``check_size`` gets the numbers of terms and qubits before their memory is taken, and may raise.
    """
    width = molecule.num_modes
    single = _singles(molecule)
    double = _doubles(molecule)
    check_size(1 + len(single.values) + len(double.values), width)
    identity = SparsePauliOp("I" * width, _constant(molecule))
    total = SparsePauliOp.sum([identity, *_strings(single, width), *_strings(double, width)])
    if not np.isfinite(total.coeffs).all():
        raise MoleculeError("the integrals are too large for a float")
    keys = [
        np.packbits(bits, axis=1, bitorder="little") for bits in (total.paulis.z, total.paulis.x)
    ]
    total = total[np.lexsort(np.hstack(keys).T)]
    return SparsePauliOp(total.paulis, total.coeffs.real, copy=False)


def _constant(molecule: Molecule) -> float:
    (a, b), h = molecule.one_electron
    (p, q, r, s), g = molecule.two_electron
    parts = h[a == b] / 2, g[(p == q) & (r == s)] / 8, -g[(p == s) & (q == r)] / 8
    try:
        return math.fsum([molecule.constant, *np.concatenate(parts)])
    except OverflowError:
        return math.inf


def _singles(molecule: Molecule) -> Entries:
    """The coefficients of B_PQ."""
    (p, q, r, s), g = molecule.two_electron
    indices, values = summed(
        np.hstack([molecule.one_electron.indices, [p[r == s], q[r == s]], [p[q == r], s[q == r]]]),
        np.concatenate([molecule.one_electron.values, g[r == s] / 2, -g[q == r] / 2]),
    )
    return Entries(indices, values / 2)


def _doubles(molecule: Molecule) -> Entries:
    """The coefficients of B_PQ B_RS, for P < R and Q < S."""
    indices, g = molecule.two_electron
    kept = (indices[0] < indices[2]) & (indices[1] != indices[3])
    p, q, r, s = indices[:, kept]
    ordered = np.array([p, np.minimum(q, s), r, np.maximum(q, s)])
    return summed(ordered, np.sign(s - q) * g[kept] / 4)


def _strings(entries: Entries, width: int) -> Iterator[SparsePauliOp]:
    """Multiply out B_PQ, or B_PQ B_RS, for each entry."""
    qubits = np.arange(width)
    size = max(_CELLS_AT_ONCE // width, 1)
    for start in range(0, len(entries.values), size):
        chunk = slice(start, start + size)
        majoranas = (  # γ and γ' in turn; γ' has Y in place of X
            PauliList.from_symplectic(qubits < modes + place % 2, qubits == modes)
            for place, modes in enumerate(entries.indices[:, chunk, None])
        )
        phase = 1j ** (len(entries.indices) // 2)
        yield SparsePauliOp(reduce(PauliList.dot, majoranas), phase * entries.values[chunk])
