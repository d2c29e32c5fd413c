"""Circuits as people hand them over: wrapped, from a file, with their preparation, or driven."""

import random
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import PermutationGate
from qiskit.transpiler import CouplingMap

from qiskit_bch._frontend.command.circuit_files import read_circuit
from tests.circuits import writing
from tests.hunt import programs, wrappers

ROWS = WRAPPED, FROM_A_FILE, PREPARED, DRIVEN = (
    "certify, wrapped",
    "certify, from a file",
    "certify, prepared",
    "certify, driven",
)


class NotBuilt(Exception):
    """Qiskit itself fails on this circuit, so there is no truth to compare with."""


class Handed(NamedTuple):
    """What ``certify`` gets, and the gates that would run."""

    circuit: QuantumCircuit
    runs: QuantumCircuit
    keywords: dict


class Saved(NamedTuple):
    """A circuit of one of the ``ROWS``. Given the name of a ``prover``, that is the only one."""

    row: str
    seed: int
    order: int = 2
    prover: str | None = None

    def handed(self, problem, steps, schedules, preparation):
        """``preparation`` is a circuit for the claim's state, if it has one."""
        rng = random.Random(self.seed)
        terms = [(letters, list(qubits), size) for letters, qubits, size, *_ in problem.terms]
        if self.row == WRAPPED:
            return _wrapped(rng, terms, problem)
        if self.row == DRIVEN:
            listed = _sampled(rng, problem, steps, self.order, schedules)
        else:
            listed = writing.rotations(terms, problem.time, steps, self.order)
        if self.row == FROM_A_FILE:
            return _from_a_file(rng, listed, problem.qubits)
        circuit, keywords = _with_extras(rng, listed, problem.qubits)
        if self.row == PREPARED:
            circuit, keywords = _prepared(rng, circuit, preparation), keywords | {"prepared": True}
            if rng.random() < 0.5:
                keywords["initial_state"] = None
        if rng.random() < 0.4:
            circuit = _compiled(rng, circuit)
        return Handed(circuit, circuit if circuit.layout else wrappers.as_run(circuit), keywords)


def _wrapped(rng, terms, problem):
    try:
        circuit, ancillas = wrappers.wrapped(rng, terms, problem.qubits, problem.time)
        return Handed(circuit, wrappers.as_run(circuit), {"ancillas": ancillas})
    except Exception as cause:  # No code of the package has run yet.
        raise NotBuilt from cause


def _from_a_file(rng, listed, width):
    content, meaning = programs.saved(rng, listed, width)
    with TemporaryDirectory() as folder:
        Path(folder, "circuit").write_bytes(content)
        return Handed(read_circuit(f"{folder}/circuit"), meaning, {})


def _sampled(rng, problem, steps, order, schedules):
    """Freeze H in each step at its start, middle or end. The steps may be unequal, or too long."""
    place, bend = rng.choice([0, 0.5, 0.5, 1]), rng.choice([1, 1, 1, 1.3])
    stretch, listed = rng.choice([1] * 6 + [1.01, 2, -1]), []
    for step in range(steps):
        start, end = (step / steps) ** bend, ((step + 1) / steps) ** bend
        share = start + place * (end - start)
        frozen = [
            (letters, list(qubits), size * (schedules[name[0]](share) if name else 1))
            for letters, qubits, size, *name in problem.terms
        ]
        listed += writing.rotations(frozen, stretch * (end - start) * problem.time, 1, order)
    return listed


def _with_extras(rng, listed, width):
    """Collect parities on an ancilla, or end in a permutation that may be stated."""
    extra = rng.choice(["none", "none", "ancilla", "permutation"])
    if extra == "ancilla":
        return writing.on_an_ancilla(listed, width), {"ancillas": 1}
    circuit = writing.written(listed, width, rng.choice(["gates", "ladders"]))
    if extra == "permutation":
        permutation = PermutationGate(rng.sample(range(width), width))
        circuit.append(permutation, range(width))
        if rng.random() < 0.7:
            circuit.append(permutation.inverse(), range(width))
    return circuit, {}


def _prepared(rng, circuit, preparation):
    """The preparation may be a little off, or wrong."""
    whole = QuantumCircuit(circuit.num_qubits).compose(preparation, range(preparation.num_qubits))
    if rng.random() < 0.3:
        whole.ry(rng.choice([1e-7, 1e-3, 0.05, 2.0]), rng.randrange(preparation.num_qubits))
    if rng.random() < 0.3:
        whole.barrier()
    return whole.compose(circuit)


def _compiled(rng, circuit):
    return transpile(
        circuit,
        basis_gates=["cx", "rz", "sx", "x"],
        coupling_map=CouplingMap.from_line(max(circuit.num_qubits, 2)),
        optimization_level=rng.randrange(3),
        seed_transpiler=0,
    )
