"""The true error after each step of a circuit, found without the package's simulators."""

from functools import reduce
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp, Statevector
from qiskit_aer import AerSimulator
from scipy.linalg import expm
from scipy.sparse.linalg import expm_multiply
from scipy.special import comb

from qiskit_bch._syntheses.synthesis import with_reps
from tests import oracles


def _rotations(hamiltonian, tau, formula):
    synthesis = with_reps(formula, 1)
    return synthesis.expand(oracles.evolution(hamiltonian, tau, synthesis))


class Collective(NamedTuple):
    """Blocks of qubits that are all alike, so that each block acts as one large spin.

    ``couplings`` has a symmetric matrix over the blocks for each letter. ``tilts`` are the angles
    from Z towards X at which the blocks start.
    """

    sizes: tuple[int, ...]
    couplings: dict[str, np.ndarray]
    fields: dict[str, float]
    tilts: tuple[float, ...]

    def hamiltonian(self):
        blocks = np.repeat(np.arange(len(self.sizes)), self.sizes)
        terms = []
        for letter, matrix in self.couplings.items():
            strengths = np.triu(np.asarray(matrix)[np.ix_(blocks, blocks)], 1)
            terms += [(2 * letter, pair, strengths[tuple(pair)]) for pair in np.argwhere(strengths)]
        for letter, field in self.fields.items():
            terms += [(letter, [qubit], field) for qubit in range(len(blocks))]
        return SparsePauliOp.from_sparse_list(terms, len(blocks))

    def state(self):
        circuit = QuantumCircuit(sum(self.sizes))
        for qubit, tilt in enumerate(np.repeat(self.tilts, self.sizes)):
            circuit.ry(tilt, qubit)
        return circuit

    def errors(self, time, formula, steps, letters, block=0):
        """For one letter on a qubit of a block, or for the same letter on two of its qubits."""
        groups, tau = self._groups(), time / steps
        spectra = [np.linalg.eigh(group) for group in groups]
        # One qubit for each group lets Qiskit say in what order they act, and for how long.
        tags = [("Z", [number], 1) for number in range(len(groups))]
        turns = _rotations(SparsePauliOp.from_sparse_list(tags, len(groups)), tau, formula)
        whole, size = np.linalg.eigh(sum(groups)), self.sizes[block]
        observable = self._total(letters[0], block) / size
        if len(letters) == 2:
            observable = size / (size - 1) * observable @ observable  # Up to a constant.
        ours = exact = reduce(np.kron, map(_coherent, self.sizes, self.tilts))
        errors = []
        for _ in range(steps):
            for _, (number,), angle in turns:
                ours = _evolved(spectra[number], angle / 2, ours)
            exact = _evolved(whole, tau, exact)
            errors.append(np.vdot(ours, observable @ ours) - np.vdot(exact, observable @ exact))
        return np.abs(errors)

    def _groups(self):
        blocks, groups = range(len(self.sizes)), []
        for letter, matrix in self.couplings.items():
            totals = [self._total(letter, block) for block in blocks]
            products = (matrix[a][b] * totals[a] @ totals[b] for a in blocks for b in blocks)
            groups.append(sum(products) / 2)
        for letter, field in self.fields.items():
            groups.append(field * sum(self._total(letter, block) for block in blocks))
        return groups

    def _total(self, letter, block):
        """Return the sum of a letter over a block, on the states that count each block's ones."""
        size = self.sizes[block]
        ones = np.arange(size)
        up = np.diag(np.sqrt((ones + 1) * (size - ones)), -1)
        matrices = {"X": up + up.T, "Y": 1j * (up - up.T), "Z": np.diag(range(size, -size - 1, -2))}
        factors = [np.eye(each + 1) for each in self.sizes]
        factors[block] = matrices[letter]
        return reduce(np.kron, factors)


def _coherent(size, tilt):
    ones = np.arange(size + 1)
    return np.sqrt(comb(size, ones)) * np.cos(tilt / 2) ** (size - ones) * np.sin(tilt / 2) ** ones


def _evolved(spectrum, time, vector):
    energies, basis = spectrum
    return basis @ (np.exp(-1j * time * energies) * (vector.conj() @ basis).conj())


def free_fermion_errors(hamiltonian, time, formula, steps, factors, state):
    """For a product of quadratic strings that share no Majorana operator, by Wick's theorem.

    The state is a label of + and -.
    """
    width, tau = hamiltonian.num_qubits, time / steps
    step = oracles.free_fermion_rotation(_rotations(hamiltonian, tau, formula), width)
    propagator = expm(2 * tau * oracles.majorana_matrix(hamiltonian))
    signs = [1 if letter == "+" else -1 for letter in reversed(state)]
    ours = exact = np.kron(np.diag(signs), [[0, 1], [-1, 0]])
    modes = np.flatnonzero(oracles.majorana_matrix(sum(factors)).any(axis=0))
    block, errors = np.ix_(modes, modes), []
    for _ in range(steps):
        ours, exact = step @ ours @ step.T, propagator @ exact @ propagator.T
        errors.append(_pfaffian(ours[block]) - _pfaffian(exact[block]))
    return np.abs(errors)


def _pfaffian(matrix):
    matrix, result = matrix.copy(), 1.0
    while len(matrix) and result:
        pivot = 1 + np.abs(matrix[0, 1:]).argmax()
        if pivot != 1:
            matrix[[1, pivot]] = matrix[[pivot, 1]]
            matrix[:, [1, pivot]] = matrix[:, [pivot, 1]]
            result = -result
        result *= matrix[0, 1]
        update = np.outer(matrix[1, 2:], matrix[0, 2:]) / (matrix[0, 1] or 1.0)
        matrix = matrix[2:, 2:] + update - update.T
    return result


def state_vector_errors(hamiltonian, time, formula, steps, observable, preparation):
    """Aer runs the circuit, and SciPy the exact evolution. Each term must be a gate of Aer."""
    circuit, step = preparation.copy(), QuantumCircuit(preparation.num_qubits)
    for letters, qubits, angle in _rotations(hamiltonian, time / steps, formula):
        getattr(step, f"r{letters.lower()}")(angle, *qubits)
    for number in range(steps):
        circuit.compose(step, inplace=True)
        circuit.save_expectation_value(observable, circuit.qubits, label=str(number))
    ours = AerSimulator(method="statevector", max_parallel_threads=1).run(circuit).result().data()
    generator = -1j * hamiltonian.to_matrix(sparse=True)
    generator.eliminate_zeros()
    vectors = expm_multiply(generator, Statevector(preparation).data, 0, time, steps + 1)[1:]
    exact = [Statevector(vector).expectation_value(observable) for vector in vectors]
    return np.abs([ours[str(number)] - value for number, value in enumerate(exact)])
