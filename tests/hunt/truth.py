"""True errors of the circuits that are really emitted, with no code from the package.

Each oracle turns a circuit into an ``output``, and gives its ``error`` with a doubt on that figure.
"""

from functools import cache, cached_property, reduce

import numpy as np
from qiskit.quantum_info import Operator, SparsePauliOp, Statevector
from scipy import sparse
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import expm_multiply

from tests.hunt.cases import KINK, SCHEDULES, initial_state
from tests.oracles import free_fermion_rotation, majorana_matrix

DENSE_QUBITS, OPERATOR_QUBITS, VECTOR_QUBITS = 8, 9, 12
_ROUNDING = 2e-16  # Of this module, for each gate and each radian.
_SOLVER_ERROR = 2e-11
_LETTERS = {letter: Operator.from_label(letter).data for letter in "IXYZ01+-rl"}


def oracle_for(problem, question):
    """Past the sizes above, a problem must be one of free fermions."""
    if problem.qubits <= DENSE_QUBITS:
        return DenseTruth
    if problem.qubits <= VECTOR_QUBITS and question.states and question.norm != "energy":
        return VectorTruth
    return DenseTruth if problem.qubits <= OPERATOR_QUBITS else FreeFermionTruth


def matrix_of(terms, qubits):
    total = np.zeros((2**qubits,) * 2, complex)
    for letters, places, size, *_ in terms:
        letter_at = dict(zip(places, letters, strict=True))
        factors = (_LETTERS[letter_at.get(qubit, "I")] for qubit in reversed(range(qubits)))
        total += size * reduce(np.kron, factors)
    return total


def sparse_matrix_of(terms, qubits):
    rows = [term[:3] for term in terms]
    return SparsePauliOp.from_sparse_list(rows, qubits).to_matrix(sparse=True)


class DenseTruth:
    def __init__(self, problem):
        self._problem, self._evolutions = problem, {}
        self._hamiltonian = matrix_of(problem.terms, problem.qubits)
        self._observable = cache(lambda terms: matrix_of(terms, problem.qubits))
        self._state = cache(lambda state: _vector_of(state, problem.qubits))

    def output(self, circuit):
        """Return the matrix from a circuit's first layout to its last, other qubits being 0."""
        problem, layout = self._problem, circuit.layout
        starts = ends = range(problem.width)
        if layout is not None:
            starts, ends = layout.initial_index_layout(True), layout.final_index_layout()
        starts, ends = (each[: problem.width : problem.stride] for each in (starts, ends))
        index = {bit: k for k, bit in enumerate(circuit.qubits)}
        data = (gate for gate in circuit.data if gate.name != "barrier")
        gates = [(_matrix(gate), [index[bit] for bit in gate.qubits]) for gate in data]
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
        states = [*map(self._state, question.states)] or [None]
        return max(self._error_from(state, output, time, question) for state in states)

    def error_up_to_phase(self, output, time, question):
        """As ``error``, for a user's circuit. A matrix in it stands for the nearest unitary."""
        ours, gates = output
        if question.observables:
            ours = ours / np.linalg.norm(ours, 2)
        errors = []
        for state in [*map(self._state, question.states)] or [None]:
            turned = ours
            if question.norm != "energy":
                turned = ours * np.exp(-1j * _best_phase(ours, self._exact(time), state, question))
            # The oracle's matrices of wide gates are themselves products.
            errors.append(self._error_from(state, (turned, 4 * gates + 40), time, question))
        return max(errors)

    def error_from_zeros(self, output, time, question, state=None):
        """For a circuit that prepares the question's state itself, or else the given vector."""
        state = self._state(question.state) if state is None else state
        ours = np.outer(output[0][:, 0], state.conj())
        ours *= np.exp(-1j * _best_phase(ours, self._exact(time), state, question))
        return self._error_from(state, (ours, 4 * output[1] + 40), time, question)

    def _error_from(self, state, output, time, question):
        (ours, gates), exact = output, self._exact(time)
        doubt = _doubt(self._problem, time, gates)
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

    def _exact(self, time):
        if time not in self._evolutions:
            self._evolutions[time] = (
                self._flow(time)
                if self._problem.is_driven
                else expm(-1j * time * self._hamiltonian)
            )
        return self._evolutions[time]

    @cached_property
    def _flow(self):
        problem = self._problem
        start = np.eye(2**problem.qubits, dtype=complex)
        return _flow(problem, lambda terms: -1j * matrix_of(terms, problem.qubits), start)


class VectorTruth:
    """For a claim from a state, with sparse matrices. The circuit has no layout or idle qubits."""

    def __init__(self, problem):
        self._problem = problem
        self._matrix = cache(lambda terms: sparse_matrix_of(terms, problem.qubits))
        self._state = cache(lambda state: _vector_of(state, problem.qubits))
        self._exact, self._flow = cache(self._exact), cache(self._flow)

    def output(self, circuit):
        index = {bit: k for k, bit in enumerate(circuit.qubits)}
        gates = [(_matrix(gate), tuple(map(index.get, gate.qubits))) for gate in circuit.data]
        return gates, np.exp(1j * float(circuit.global_phase))

    def error(self, output, time, question):
        return max(self._error_from(state, output, time, question) for state in question.states)

    def _error_from(self, state, output, time, question):
        gates, phase = output
        ours, exact = phase * self._state(state), self._exact(state, time)
        for matrix, qubits in gates:
            rows = _rows(qubits, self._problem.qubits)
            ours[rows] = (matrix @ ours[rows].reshape(len(matrix), -1)).ravel()
        doubt = 10 * _doubt(self._problem, time, len(gates))  # Its sums are long.
        if not question.observables:
            return float(np.linalg.norm(ours - exact)), doubt
        matrices = map(self._matrix, question.observables)
        errors = (abs(np.vdot(ours, x @ ours) - np.vdot(exact, x @ exact)) for x in matrices)
        return max(errors), 2 * doubt * _mass(question)

    def _exact(self, state, time):
        if self._problem.is_driven:
            return self._flow(state)(time)
        generator = sparse.csr_array(-1j * time * self._matrix(self._problem.terms))
        return expm_multiply(generator, self._state(state))

    def _flow(self, state):
        return _flow(self._problem, lambda terms: -1j * self._matrix(terms), self._state(state))


class FreeFermionTruth:
    """For chains of X, ZZ and YY of any length, from the rotations of ``expand``.

    The bond ZZ that closes a ring is ±YX...XY in each sector of the parity. A sector may miss the
    largest eigenphase by the least angle, so a ring's figure is a little below its true error.
    """

    def __init__(self, problem):
        self._width = problem.qubits
        is_ring = any(self._closes(term[1]) for term in problem.terms)
        self._signs = (1, -1) if is_ring else (1,)
        self._problem = problem
        self._exact, self._flow = cache(self._exact), cache(self._flow)

    def output(self, rotations):
        opened = (self._opened(rotations, sign) for sign in self._signs)
        return [free_fermion_rotation(each, self._width) for each in opened], len(rotations)

    def error(self, output, time, question):
        exact = [self._exact(sign, time) for sign in self._signs]
        pairs = list(zip(output[0], exact, strict=True))
        doubt = 1e-15 * (output[1] + 1e3)
        if self._problem.is_driven:
            doubt += _doubt(self._problem, time, 0)
        if question.observables:
            errors = (self._observed(*pairs[0], each, question) for each in question.observables)
            return max(errors), doubt * _mass(question)
        errors = []
        for ours, exact in pairs:
            angles = np.abs(np.angle(np.linalg.eigvals(exact.T @ ours)))  # Each appears twice.
            phase = angles.sum() / 4
            if len(pairs) > 1:
                phase -= angles.min()
            errors.append(2 * np.sin(min(phase, np.pi / 2) / 2))
        return max(errors), doubt

    def _exact(self, sign, time):
        if self._problem.is_driven:
            return self._flow(sign)(time)
        return expm(time * self._generator(self._problem.terms, sign))

    def _flow(self, sign):
        start = np.eye(2 * self._width)
        return _flow(self._problem, lambda terms: self._generator(terms, sign), start)

    def _generator(self, terms, sign):
        return 2 * self._quadratic(self._opened([term[:3] for term in terms], sign))

    def _observed(self, ours, exact, terms, question):
        matrix = self._quadratic(terms)
        difference = ours.T @ matrix @ ours - exact.T @ matrix @ exact
        if question.state is None:
            return np.linalg.svd(difference, compute_uv=False).sum() / 2
        return abs(np.diagonal(difference, 1)["+0".index(question.state[0]) :: 2].sum())

    def _quadratic(self, terms):
        return majorana_matrix(SparsePauliOp.from_sparse_list(terms, self._width))

    def _closes(self, qubits):
        return sorted(qubits) == [0, self._width - 1]

    def _opened(self, terms, sign):
        across = "Y" + "X" * (self._width - 2) + "Y", range(self._width)
        return [(*across, sign * term[2]) if self._closes(term[1]) else term for term in terms]


def _flow(problem, generator_of, start):
    """Return the solution at any time of y' = G(t) y, where G sums the generators of the terms."""
    by_schedule = {}
    for term in problem.terms:
        by_schedule.setdefault(term[3:], []).append(term)
    parts = [
        (SCHEDULES[names[0]] if names else lambda _: 1, generator_of(tuple(terms)))
        for names, terms in by_schedule.items()
    ]

    def slope(share, flat):
        columns = flat.reshape(start.shape)
        products = (schedule(share) * (generator @ columns) for schedule, generator in parts)
        return problem.time * sum(products).ravel()

    def at(time):
        share = time / problem.time
        return (early if share <= KINK else late).sol(share).reshape(start.shape)

    options = {"rtol": 1e-13, "atol": 1e-14, "max_step": 0.02, "dense_output": True}
    # The solver misjudges its own error on a step across a kink, so it restarts there.
    early = solve_ivp(slope, (0, KINK), start.ravel(), "DOP853", **options)
    late = solve_ivp(slope, (KINK, 1), early.y[:, -1], "DOP853", **options)
    return at


def _best_phase(ours, exact, state, question):
    if state is not None:
        return np.angle(np.vdot(exact @ state, ours @ state))
    if question.norm == "frobenius":
        return np.angle(np.vdot(exact, ours))
    values = np.linalg.eigvals(exact.conj().T @ ours)
    arcs = np.angle(values / values[:, None]) % (2 * np.pi)  # From each value, to all the others.
    arcs[arcs > 2 * np.pi - 1e-15] = 0
    first = np.argmin(arcs.max(axis=1))
    return np.angle(values[first]) + arcs[first].max() / 2


def _doubt(problem, time, gates):
    angle = abs(time) * sum(abs(term[2]) for term in problem.terms)
    doubt = _ROUNDING * (gates + 4 * angle + 20)
    if problem.is_driven:
        doubt += _SOLVER_ERROR * (1 + angle)
    return doubt


def _vector_of(state, qubits):
    if isinstance(state, str):
        return Statevector.from_label(state).data
    return Statevector(initial_state(state, qubits)).data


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
