"""True errors under a drive: Qiskit evaluates the coefficients, and SciPy integrates."""

import numpy as np
from qiskit.circuit import Parameter
from qiskit.quantum_info import Operator, SparsePauliOp
from scipy.integrate import solve_ivp
from scipy.sparse import csr_array

from tests.oracles import _majorana_pair, free_fermion_rotation

t = Parameter("t")


def chain(size, field, coupling):
    bonds = SparsePauliOp.from_sparse_list([("ZZ", [k, k + 1], 1) for k in range(size - 1)], size)
    fields = SparsePauliOp.from_sparse_list([("X", [k], 1) for k in range(size)], size)
    return bonds * coupling + fields * field


def value(coefficient, time):
    parameters = getattr(coefficient, "parameters", ())
    return complex(coefficient.bind(dict.fromkeys(parameters, time)) if parameters else coefficient)


def solve(generator, size, times, dtype=complex):
    """Return the solutions of U' = generator(t) U at some times, from the identity at 0."""
    solution = solve_ivp(
        lambda time, flat: (generator(time) @ flat.reshape(size, size)).ravel(),
        (0, times[-1]),
        np.eye(size, dtype=dtype).ravel(),
        "DOP853",
        times,
        rtol=1e-12,
        atol=1e-13,
    )
    return solution.y.T.reshape(-1, size, size)


def time_ordered(hamiltonian, times):
    if isinstance(hamiltonian, list):
        hamiltonian = SparsePauliOp.sum(hamiltonian)
    matrices = -1j * hamiltonian.paulis.to_matrix(array=True)

    def generator(time):
        return np.tensordot([value(c, time) for c in hamiltonian.coeffs], matrices, 1)

    return solve(generator, matrices.shape[1], times)


def error_of(circuit, exact, norm="spectral", observable=None, state=None):
    ours = Operator(circuit).data
    difference = ours - exact
    if observable is not None:
        matrix = observable.to_matrix()
        difference = ours.conj().T @ matrix @ ours - exact.conj().T @ matrix @ exact
    if state is not None:
        moved = difference @ state.data
        return np.linalg.norm(moved) if observable is None else abs(np.vdot(state.data, moved))
    if norm == "frobenius":
        return np.linalg.norm(difference) / np.sqrt(len(difference))
    return np.linalg.norm(difference, 2)


def true_error(result, hamiltonian, **claim):
    exact = time_ordered(hamiltonian, [result.certificate.time])[0]
    return error_of(result.circuit(), exact, **claim)


def chain_rotations(result, size, field, coupling):
    """Return how the circuit and the exact evolution of ``chain`` turn the Majorana operators."""
    generators = np.zeros((2, 2 * size, 2 * size))
    for letters, qubits, _ in chain(size, 1, 1).to_sparse_list():
        a, b, sign = _majorana_pair(letters, qubits)
        generators[len(qubits) - 1, a, b], generators[len(qubits) - 1, b, a] = 2 * sign, -2 * sign
    fields, bonds = map(csr_array, generators)
    (exact,) = solve(
        lambda time: value(field, time).real * fields + value(coupling, time).real * bonds,
        2 * size,
        [result.certificate.time],
        float,
    )
    return free_fermion_rotation(result._synthesis.expand(result._gate()), size), exact


def chain_error(result, size, field, coupling):
    """The exact spectral error at any size, if it is small."""
    ours, exact = chain_rotations(result, size, field, coupling)
    return 2 * np.sin(np.abs(np.angle(np.linalg.eigvals(exact.T @ ours))).sum() / 8)


def field_error(result, size, field, coupling, qubit, from_plus):
    """The exact error of X on one qubit of a chain: from all +, or else on the worst state."""
    observable = np.zeros((2 * size, 2 * size))
    observable[2 * qubit, 2 * qubit + 1], observable[2 * qubit + 1, 2 * qubit] = 1, -1
    ours, exact = chain_rotations(result, size, field, coupling)
    difference = ours.T @ observable @ ours - exact.T @ observable @ exact
    if from_plus:
        return abs(np.trace(difference[::2, 1::2]))
    return np.linalg.svd(difference, compute_uv=False).sum() / 2
