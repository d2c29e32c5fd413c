"""Plans for molecules, with their true errors; and our gates beside other tools'."""

import math
from functools import cache, reduce
from itertools import groupby

import numpy as np
from qiskit import synthesis as qiskit_synthesis
from qiskit import transpile
from qiskit.quantum_info import SparsePauliOp
from qiskit.synthesis import SuzukiTrotter
from scipy import sparse
from scipy.linalg import eigh
from scipy.sparse.csgraph import connected_components

from benchmarks.circuits import cx_count
from benchmarks.inputs import load
from benchmarks.measuring import TOLERANCE, in_fresh_process, peer, present, timed
from qiskit_bch import estimate_steps, plan_evolution
from qiskit_bch._display import upward
from qiskit_bch._formulas.gates import gates_of
from qiskit_bch._formulas.saba import SabaRecipe
from qiskit_bch._syntheses.probing import with_reps
from qiskit_bch._syntheses.synthesis import RecipeSynthesis
from tests.oracles import evolution

CHEMICAL_ACCURACY = 1.6e-3
ELECTRONS = {"h4": 4, "lih": 4, "h2o": 10, "n2": 14}
ROWS = [
    ("h4", "spectral"),
    ("lih", "spectral"),
    ("h2o", "spectral"),
    ("h2o", "state"),
    ("lih", "energy"),
    ("h2o", "energy"),
]
_PEERS = "rustiq", "mcts", "GreedyPauliSimp"
_RUSTIQ_ROTATIONS = 1200  # At a time: it takes minutes on a few thousand.


def hartree_fock(name, num_qubits):
    return ("1" * ELECTRONS[name]).rjust(num_qubits, "0")


def peer_counts(rotations, num_qubits):
    """Return each peer's CX gates for the same product of rotations, or "-" if it is absent."""

    def count(synthesise, part, **options):
        circuit = synthesise(num_qubits, part, **options)
        return transpile(circuit, basis_gates=["cx", "u"], optimization_level=0).count_ops()["cx"]

    size = math.ceil(len(rotations) / math.ceil(len(rotations) / _RUSTIQ_ROTATIONS))
    parts = [rotations[first : first + size] for first in range(0, len(rotations), size)]
    rustiq = qiskit_synthesis.synth_pauli_network_rustiq
    mcts = getattr(qiskit_synthesis, "synth_pauli_network_mcts", None)
    counts = [
        sum(count(rustiq, part, resynth_clifford_method=1) for part in parts),
        count(mcts, rotations) if mcts else "-",
    ]
    if (pytket := peer("pytket")) is None:
        return [*counts, "-"]
    circuit, passes = pytket.Circuit(num_qubits), peer("pytket.passes")
    for letters, qubits, angle in rotations:
        paulis = [getattr(peer("pytket.pauli").Pauli, letter) for letter in letters]
        circuit.add_pauliexpbox(pytket.circuit.PauliExpBox(paulis, angle / np.pi), qubits)
    passes.GreedyPauliSimp().apply(circuit)
    passes.DecomposeBoxes().apply(circuit)
    return [*counts, circuit.n_2qb_gates()]


def true_error(hamiltonian, step, steps, claim, state):
    """The error at t = 1 of a step's rotations, repeated, by SciPy on the blocks of H."""
    matrix = sparse.csr_array(hamiltonian.to_matrix(sparse=True))
    count, labels = connected_components(abs(matrix) > 1e-10, directed=False)
    factors, start, errors = _factors(step, hamiltonian.num_qubits), int(state, 2), []
    wanted = range(count) if claim == "spectral" else [labels[start]]
    blocks = [np.flatnonzero(labels == label) for label in wanted]
    states = np.concatenate(blocks)
    # No factor leaks, so one array can carry a column of every block.
    columns = np.zeros((len(labels), max(map(len, blocks))), complex)
    columns[states, np.concatenate([np.arange(len(block)) for block in blocks])] = 1
    carried = columns[states]
    for factor in factors:
        entries = factor.tocoo()
        assert abs(entries.data[labels[entries.row] != labels[entries.col]]).max(initial=0) < 1e-12
        factor.data[abs(factor.data) < 1e-17] = 0
        factor.eliminate_zeros()
        carried = factor[states][:, states] @ carried
    columns[states] = carried
    for block in blocks:
        circuit = columns[block, : len(block)]
        circuit = np.linalg.matrix_power(circuit, steps)
        energies, vectors = eigh(matrix[block][:, block].toarray())
        difference = circuit - (vectors * np.exp(-1j * energies)) @ vectors.conj().T
        if claim == "energy":
            eigenvalues, own = np.linalg.eig(circuit)
            likeliest = eigenvalues[abs(vectors.conj().T @ own).argmax(axis=1)]
            errors.append(abs(np.angle(likeliest * np.exp(1j * energies))).max())
        else:
            errors.append(
                np.linalg.norm(difference[:, block == start if claim == "state" else ...], 2)
            )
    return max(errors)


def _factors(rotations, num_qubits):
    """Multiply neighbouring rotations that flip the same qubits."""
    identity = sparse.eye_array(1 << num_qubits, format="csr")

    @cache
    def pauli(letters, *qubits):
        term = SparsePauliOp.from_sparse_list([(letters, qubits, 1)], num_qubits)
        return term.to_matrix(sparse=True)

    def matrix(letters, qubits, angle):
        return np.cos(angle / 2) * identity - 1j * np.sin(angle / 2) * pauli(letters, *qubits)

    runs = groupby(rotations, lambda r: [q for p, q in zip(r[0], r[1], strict=True) if p != "Z"])
    return [reduce(lambda total, r: matrix(*r) @ total, run, identity) for _, run in runs]


def problem_of(name, claim):
    """Return the keywords of a row's plan."""
    hamiltonian = load(name)
    problem = {"hamiltonian": hamiltonian, "time": 1, "tolerance": TOLERANCE}
    if claim != "spectral":
        problem["initial_state"] = hartree_fock(name, hamiltonian.num_qubits)
    if claim == "energy":
        problem |= {"norm": "energy", "tolerance": CHEMICAL_ACCURACY}
    return problem


def _planned(name, claim):
    hamiltonian = load(name)
    plan, seconds = timed(plan_evolution, **problem_of(name, claim))
    single = with_reps(plan.synthesis, 1)
    step = single.expand(evolution(hamiltonian, 1 / plan.steps, single))
    cx = plan.circuit().count_ops()["cx"]
    return plan.certificate.formula, plan.steps, cx, plan.bound, step, seconds


def _stock_cx(name, claim):
    """Qiskit's Strang step after level 2, times the steps that are proved for the same claim."""
    steps = estimate_steps(**problem_of(name, claim)).steps
    return steps * cx_count(evolution(load(name), 1 / steps, SuzukiTrotter(2)).definition, 2)


def molecules():
    yield (
        "input",
        "claim",
        "plan",
        "steps",
        "CX",
        "stock CX",
        "bound",
        "true error",
        "seconds",
        "GB",
    )
    for name, claim in (row for row in ROWS if present(row[0])):
        (formula, steps, cx, bound, step, seconds), memory = in_fresh_process(_planned, name, claim)
        hamiltonian = load(name)
        state = hartree_fock(name, hamiltonian.num_qubits)
        error = true_error(hamiltonian, step, steps, claim, state)
        figures = upward(bound), f"{error:.3e}", f"{seconds:.0f}", f"{memory:.1f}"
        yield name, claim, formula, steps, cx, _stock_cx(name, claim), *figures


def sweeps():
    """The CX gates of one sweep over the off-diagonal terms, in our order."""
    yield "input", "rotations", "ours", "CX ladders", *_PEERS
    for name in present("h2", *ELECTRONS):
        hamiltonian, synthesis = load(name), RecipeSynthesis(SabaRecipe(), cx_structure="fountain")
        step = synthesis.expand(evolution(hamiltonian, 1, synthesis))
        flipping = [rotation for rotation in step if rotation[0].strip("Z")]
        sweep = flipping[: len(flipping) // 2]
        ours = [sum(gate.name == "cx" for gate in gates_of(sweep, way)) for way in (True, False)]
        yield name, len(sweep), *ours, *peer_counts(sweep, hamiltonian.num_qubits)


def sectors():
    """Steps of Qiskit's Suzuki formulas at t = 1, by what is claimed."""
    yield "input", "order 2", "order 4", "order 2, state", "order 2, energy in the sector"
    for name in present(*ELECTRONS):
        hamiltonian = load(name)
        state = hartree_fock(name, hamiltonian.num_qubits)
        claims = [
            {},
            {"formula": SuzukiTrotter(4)},
            {"initial_state": state},
            {"initial_state": state, "norm": "energy"},
        ]
        yield name, *(estimate_steps(hamiltonian, 1, TOLERANCE, **each).steps for each in claims)


TABLES = {"molecules": molecules, "sweeps": sweeps, "sectors": sectors}
