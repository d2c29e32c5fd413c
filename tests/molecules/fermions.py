"""Fermionic Hamiltonians, and their true errors in a sector."""

from functools import cache
from itertools import combinations, product

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.quantum_info import Clifford, Operator, SparsePauliOp
from qiskit.synthesis import LieTrotter, SuzukiTrotter

from qiskit_bch._syntheses.probing import with_reps
from tests.oracles import dense, evolution, rotations_unitary


def annihilator(mode, modes):
    terms = [("Z" * mode + letter, range(mode + 1), c) for letter, c in (("X", 0.5), ("Y", 0.5j))]
    return SparsePauliOp.from_sparse_list(terms, modes)


def hop(p, q, modes):
    return annihilator(p, modes).adjoint().dot(annihilator(q, modes))


def hermitian(parts):
    total = SparsePauliOp.sum(parts)
    total = (total + total.adjoint()).simplify(atol=1e-14)
    return SparsePauliOp(total.paulis, total.coeffs.real)


def by_flips(operator):
    return operator[np.lexsort(operator.paulis.x.T)]


def shuffled(operator):
    return operator[np.random.default_rng(0).permutation(len(operator))]


@cache
def molecule(orbitals, seed=0, is_complex=False, gap=1.0):
    """Random integrals with rising orbital energies. Orbital p holds qubits 2p and 2p + 1."""
    rng, modes = np.random.default_rng(seed), 2 * orbitals
    pairs = list(product(range(orbitals), repeat=2))
    move = {(p, q): sum(hop(2 * p + s, 2 * q + s, modes) for s in (0, 1)) for p, q in pairs}

    def small():
        return 0.04 * (rng.normal() + 1j * is_complex * rng.normal())

    parts = [move[p, q] * (small() + gap * p * (p == q)) for p, q in pairs]
    parts += [move[a].dot(move[b]) * (small() / 2) for a, b in combinations(pairs, 2)]
    return by_flips(hermitian(parts))


def spinless(sites, hopping=-1.0, repulsion=2.0):
    bonds = [(j, j + 1) for j in range(sites - 1)]
    parts = [hop(a, b, sites) * hopping for a, b in bonds]
    parts += [hop(a, a, sites).dot(hop(b, b, sites)) * (repulsion / 2) for a, b in bonds]
    return hermitian(parts)


def encoded(operator, pairs):
    """Change the encoding by CX gates."""
    circuit = QuantumCircuit(operator.num_qubits)
    for pair in pairs:
        circuit.cx(*pair)
    return SparsePauliOp(operator.paulis.evolve(Clifford(circuit), frame="s"), operator.coeffs)


def unitary_of(hamiltonian, time, synthesis):
    """Qiskit's formulas repeat one step, which is quicker to multiply out."""
    times = synthesis.reps if type(synthesis) in (LieTrotter, SuzukiTrotter) else 1
    synthesis = with_reps(synthesis, synthesis.reps // times)
    gate = evolution(hamiltonian, time / times, synthesis)
    step = rotations_unitary(synthesis.expand(gate), gate.num_qubits)
    return np.linalg.matrix_power(step, times)


def sector_of(label):
    """The basis states with as many ones as ``label`` on the even and on the odd qubits."""
    states, even = np.arange(2 ** len(label)), int("01" * len(label), 2)
    counts = np.array([np.bitwise_count(states & even), np.bitwise_count(states & even << 1)])
    return np.flatnonzero((counts[:, int(label, 2)] == counts.T).all(axis=1))


def energy_error(unitary, hamiltonian, time, states=None):
    """The distance from each energy to the nearest that an eigenvalue of the unitary stands for."""
    matrix = dense(hamiltonian)
    energies = np.linalg.eigvalsh(matrix if states is None else matrix[np.ix_(states, states)])
    eigenvalues = np.linalg.eigvals(Operator(unitary).data)
    gaps = np.angle(eigenvalues * np.exp(1j * time * energies[:, None]))
    return np.abs(gaps).min(axis=1).max() / abs(time)


def leakage(unitary):
    """The largest amplitude between states with different numbers of ones."""
    ones = np.bitwise_count(np.arange(len(unitary)))
    return np.abs(unitary[ones != ones[:, None]]).max()


def paired_energy_error(unitary, hamiltonian, time, states=None):
    """The same for the eigenvalue that phase estimation gives most often from each eigenvector."""
    states = np.arange(len(unitary)) if states is None else states
    energies, exact = np.linalg.eigh(dense(hamiltonian)[np.ix_(states, states)])
    eigenvalues, vectors = np.linalg.eig(unitary)
    likeliest = eigenvalues[np.abs(exact.conj().T @ vectors[states]).argmax(axis=1)]
    return np.abs(np.angle(likeliest * np.exp(1j * time * energies))).max() / abs(time)
