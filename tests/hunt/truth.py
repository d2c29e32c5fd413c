"""True errors of the circuits that are really emitted, with no code from the package."""

from functools import cache, cached_property, reduce

import numpy as np
from qiskit.quantum_info import Operator, SparsePauliOp, Statevector
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from scipy.sparse.csgraph import connected_components

from tests.hunt.cases import KINK, SCHEDULES
from tests.oracles import _majorana_matrix, free_fermion_rotation

DENSE_QUBITS = 8  # A larger problem must be one of free fermions.
_ROUNDING = 2e-16  # Of this module, for each gate and each radian.
_SOLVER_ERROR = 2e-11
_LETTERS = {letter: Operator.from_label(letter).data for letter in "IXYZ01+-rl"}


def matrix_of(terms, qubits):
    total = np.zeros((2**qubits,) * 2, complex)
    for letters, places, size, *_ in terms:
        letter_at = dict(zip(places, letters, strict=True))
        factors = (_LETTERS[letter_at.get(qubit, "I")] for qubit in reversed(range(qubits)))
        total += size * reduce(np.kron, factors)
    return total


class DenseTruth:
    def __init__(self, problem):
        self._problem, self._evolutions = problem, {}
        self._hamiltonian = matrix_of(problem.terms, problem.qubits)
        self._observable = cache(lambda terms: matrix_of(terms, problem.qubits))
        self._state = cache(self._state_of)

    def output(self, circuit):
        """Return the matrix from a circuit's first layout to its last, other qubits being 0."""
        problem, layout = self._problem, circuit.layout
        starts = ends = range(problem.width)
        if layout is not None:
            starts, ends = layout.initial_index_layout(True), layout.final_index_layout()
        starts, ends = starts[:: problem.stride], ends[:: problem.stride]
        index = {bit: k for k, bit in enumerate(circuit.qubits)}
        gates = [(_matrix(gate), [index[bit] for bit in gate.qubits]) for gate in circuit.data]
        used = sorted({*starts, *ends, *(qubit for _, qubits in gates for qubit in qubits)})
        place = {qubit: k for k, qubit in enumerate(used)}
        columns = np.zeros((2 ** len(used), 2**problem.qubits), complex)
        columns[_spread(tuple(map(place.get, starts))), np.arange(2**problem.qubits)] = 1
        for matrix, qubits in gates:
            rows = _rows(tuple(map(place.get, qubits)), len(used))
            columns[rows] = (matrix @ columns[rows].reshape(len(matrix), -1)).reshape(len(rows), -1)
        phase = np.exp(1j * float(circuit.global_phase))
        return phase * columns[_spread(tuple(map(place.get, ends)))], len(gates)

    def error(self, output, time, question):
        """Return the quantity that is claimed, and how far off that figure may be."""
        (ours, gates), exact = output, self._exact(time)
        angle = abs(time) * sum(abs(term[2]) for term in self._problem.terms)
        doubt = (
            _ROUNDING * (gates + 4 * angle + 20)
            + _SOLVER_ERROR * (1 + angle) * self._problem.is_driven
        )
        state = self._state(question)
        if question.norm == "energy":
            return (
                (self._phase_gap(ours, time, state) / abs(time), doubt / abs(time))
                if time
                else (0, 0)
            )
        if not question.observables:
            difference = ours - exact
            return _size(difference if state is None else difference @ state, question.norm), doubt
        errors = []
        for matrix in map(self._observable, question.observables):
            difference = ours.conj().T @ matrix @ ours - exact.conj().T @ matrix @ exact
            value = difference if state is None else np.vdot(state, difference @ state)
            errors.append(_size(value, question.norm))
        return max(errors), 2 * doubt * _mass(question)

    def _phase_gap(self, ours, time, state):
        """The sector of a basis state is all that H's entries connect to it."""
        matrix = self._hamiltonian
        if state is not None:
            flips = np.abs(matrix - np.diag(matrix.diagonal()))
            labels = connected_components(flips > 1e-12 * flips.max())[1]
            inside = labels == labels[np.argmax(np.abs(state))]
            matrix = matrix[np.ix_(inside, inside)]
        turns = np.exp(1j * time * np.linalg.eigvalsh(matrix))
        return np.abs(np.angle(np.outer(turns, np.linalg.eigvals(ours)))).min(axis=1).max()

    def _state_of(self, question):
        state = question.initial_state(self._problem.qubits)
        if state is None:
            return None
        return (Statevector.from_label if isinstance(state, str) else Statevector)(state).data

    def _exact(self, time):
        if time not in self._evolutions:
            self._evolutions[time] = (
                self._flow(time / self._problem.time).reshape(self._hamiltonian.shape)
                if self._problem.is_driven
                else expm(-1j * time * self._hamiltonian)
            )
        return self._evolutions[time]

    @cached_property
    def _flow(self):
        problem, size = self._problem, len(self._hamiltonian)
        matrices = np.array([matrix_of([term], problem.qubits) for term in problem.terms])
        schedules = [SCHEDULES[term[3]] if term[3:] else lambda _: 1 for term in problem.terms]

        def slope(share, flat):
            matrix = np.tensordot([schedule(share) for schedule in schedules], matrices, 1)
            return -1j * problem.time * (matrix @ flat.reshape(size, size)).ravel()

        start = np.eye(size, dtype=complex).ravel()
        options = {"rtol": 1e-13, "atol": 1e-14, "max_step": 0.02}
        # The solver misjudges its own error on a step across a kink, so it restarts there.
        early = solve_ivp(slope, (0, KINK), start, "DOP853", dense_output=True, **options)
        late = solve_ivp(slope, (KINK, 1), early.y[:, -1], "DOP853", dense_output=True, **options)
        return lambda share: (early if share <= KINK else late).sol(share)


class FreeFermionTruth:
    """For chains of X, ZZ and YY of any length, from the rotations of ``expand``.

    The bond ZZ that closes a ring is ±YX...XY in each sector of the parity. A sector may miss the
    largest eigenphase by the least angle, so a ring's figure is a little below its true error.
    """

    def __init__(self, problem):
        self._width = problem.qubits
        is_ring = any(self._closes(term[1]) for term in problem.terms)
        self._signs = (1, -1) if is_ring else (1,)
        generators = (self._quadratic(self._opened(problem.terms, s)) for s in self._signs)
        self._exact = [expm(2 * problem.time * each) for each in generators]

    def output(self, rotations):
        opened = (self._opened(rotations, sign) for sign in self._signs)
        return [free_fermion_rotation(each, self._width) for each in opened], len(rotations)

    def error(self, output, time, question):
        pairs, doubt = list(zip(output[0], self._exact, strict=True)), 1e-15 * (output[1] + 1e3)
        if question.observables:
            errors = (self._observed(*pairs[0], each, question) for each in question.observables)
            return max(errors), doubt * _mass(question)
        errors = []
        for ours, exact in pairs:
            angles = np.abs(np.angle(np.linalg.eigvals(exact.T @ ours)))  # Each appears twice.
            phase = angles.sum() / 4 - angles.min() * (len(pairs) > 1)
            errors.append(2 * np.sin(min(phase, np.pi / 2) / 2))
        return max(errors), doubt

    def _observed(self, ours, exact, terms, question):
        matrix = self._quadratic(terms)
        difference = ours.T @ matrix @ ours - exact.T @ matrix @ exact
        if question.state is None:
            return np.linalg.svd(difference, compute_uv=False).sum() / 2
        return abs(np.diagonal(difference, 1)["+0".index(question.state[0]) :: 2].sum())

    def _quadratic(self, terms):
        return _majorana_matrix(SparsePauliOp.from_sparse_list(terms, self._width))

    def _closes(self, qubits):
        return sorted(qubits) == [0, self._width - 1]

    def _opened(self, terms, sign):
        across = "Y" + "X" * (self._width - 2) + "Y", range(self._width)
        return [(*across, sign * term[2]) if self._closes(term[1]) else term for term in terms]


def _mass(question):
    return max(sum(abs(term[2]) for term in terms) for terms in question.observables)


def _size(value, norm):
    if np.ndim(value) < 2:
        return float(np.linalg.norm(value))
    if norm == "frobenius":
        return float(np.linalg.norm(value)) / np.sqrt(len(value))
    return float(np.linalg.norm(value, 2))


def _matrix(gate):
    if gate.is_standard_gate():
        return gate.matrix
    operation = gate.operation
    return Operator(operation if operation.definition is None else operation.definition).data


@cache
def _spread(places):
    """Return the indices at which all qubits but ``places`` are 0."""
    states = np.arange(2 ** len(places))
    return sum(((states >> k & 1) << place for k, place in enumerate(places)), 0 * states)


@cache
def _rows(places, width):
    """Return all indices, sorted by the bits at ``places``."""
    others = tuple(qubit for qubit in range(width) if qubit not in places)
    return np.add.outer(_spread(places), _spread(others)).ravel()
