"""Small Hamiltonians with uneven terms, for bounds that are meant for large ones."""

from functools import reduce
from itertools import combinations

import numpy as np
from qiskit.quantum_info import Pauli, SparsePauliOp
from qiskit.synthesis import LieTrotter, SuzukiTrotter


def suzuki(order, reps=1):
    return LieTrotter(reps) if order == 1 else SuzukiTrotter(order, reps)


def uneven(num_qubits, terms, seed):
    """Distinct random strings, whose sizes span two decades."""
    rng = np.random.default_rng(seed)
    codes = 1 + rng.choice(4**num_qubits - 1, terms, replace=False)
    labels = ["".join("IXYZ"[code >> 2 * q & 3] for q in range(num_qubits)) for code in codes]
    return SparsePauliOp(labels, rng.choice([-1, 1], terms) * 10 ** rng.uniform(-2, 0, terms))


def majoranas(modes, terms, seed):
    """Random products of two or four Majorana operators, the first of which spans all modes."""
    rng = np.random.default_rng(seed)
    singles = [("I" * (modes - q - 1) + letter + "Z" * q) for q in range(modes) for letter in "XY"]
    chosen = [rng.choice(singles, rng.choice([2, 2, 4]), replace=False) for _ in range(terms - 1)]
    products = [reduce(Pauli.dot, map(Pauli, x)) for x in [(singles[0], singles[-1]), *chosen]]
    return SparsePauliOp([x.to_label().lstrip("-i") for x in products], rng.normal(size=terms))


def hops_and_densities(modes, seed):
    """The energies and Coulomb terms of modes 0 and 5, and then some long hops."""
    rng = np.random.default_rng(seed)
    pairs = sorted({tuple(sorted((p, q))) for p in (0, 5) for q in range(modes) if q != p})
    terms = [("ZZ", pair, rng.uniform(0.2, 0.3)) for pair in pairs]
    terms += [("Z", [mode], -modes / 4) for mode in (0, 5)]
    for first, last in (0, modes - 1), (0, modes - 2), (5, modes - 1), (1, modes - 1):
        inner = "Z" * (last - first - 1)
        terms += [(a + inner + a, range(first, last + 1), 0.1) for a in "XY"]
    return SparsePauliOp.from_sparse_list(terms, modes)


def lowering(mode, modes):
    qubits = range(mode + 1)
    terms = [("Z" * mode + letter, qubits, c) for letter, c in (("X", 0.5), ("Y", 0.5j))]
    return SparsePauliOp.from_sparse_list(terms, modes)


def molecule(modes, seed, doubles=6, coulomb=1.0):
    """Energies, Coulomb terms, hops and double excitations, under Jordan–Wigner."""
    rng = np.random.default_rng(seed)
    down = [lowering(mode, modes) for mode in range(modes)]

    def term(size, *indices):
        half = len(indices) // 2
        factors = [down[p].adjoint() for p in indices[:half]] + [down[p] for p in indices[half:]]
        product = size * reduce(SparsePauliOp.dot, factors)
        return product + product.adjoint()

    terms = [term(rng.normal() / 4, p, p) for p in range(modes)]
    terms += [term(coulomb / 2, p, q, q, p) for p, q in combinations(range(modes), 2)]
    for count, length in (modes, 2), (doubles, 4):
        for _ in range(count):
            size = rng.normal() * 10 ** rng.uniform(-3, -0.5)
            terms.append(term(size, *rng.choice(modes, length, replace=False)))
    total = SparsePauliOp.sum(terms).simplify(atol=1e-14)
    return SparsePauliOp(total.paulis, total.coeffs.real)
