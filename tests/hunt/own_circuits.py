"""Circuits as users write them: with planted bugs, with oddities, and transpiled at each level."""

import random
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import PauliEvolutionGate, UnitaryGate
from qiskit.quantum_info import SparsePauliOp, random_unitary
from qiskit.synthesis import SuzukiTrotter
from qiskit.transpiler import CouplingMap
from scipy.linalg import expm

from tests.circuits import writing
from tests.hunt.saved_circuits import NotBuilt

BUGS = (
    "doubled",
    "halved",
    "opposite",
    "mirrored",
    "lacking",
    "extra",
    "loops exchanged",
    "not reversed",
    "one angle",
    "one gate",
    "few digits",
    "Clifford angles",
    "stray gate",
    "phase",
)
STYLES = "gates", "gates", "ladders", "matrices", "merged", "loop", "blocks", "evolutions", "swaps"
_BASES = "cx rz sx x", "cz rz sx x", "ecr rz sx x", "cx u", "cz rzz rx rz sx x"
# At level 3, Qiskit fails to copy a gate such as rz(t - t).
_CANCELLED_PARAMETER = "Parameter expression with unbound parameters {} is not numeric."


class Own(NamedTuple):
    """How a problem's circuit is written, and compiled for a line with ``spare`` qubits.

    Given the name of a ``prover``, that is the only one.
    """

    order: int = 2
    style: str = "gates"
    bug: str | None = None
    level: int | None = None
    basis: str = _BASES[0]
    spare: int = 0
    seed: int = 0
    prover: str | None = None

    @property
    def row(self):
        return row_name(self.level, self.bug is not None)

    def circuit(self, problem, steps, time):
        """``time`` is a number or a Parameter."""
        rng = random.Random(self.seed)
        circuit = self._written(rng, problem, steps, time)
        if self.bug == "stray gate":
            _add_stray_gate(rng, circuit)
        elif self.bug == "phase":
            circuit.global_phase += rng.choice([np.pi, 0.01, 2.0])
        if self.level is None:
            return circuit
        line = CouplingMap.from_line(max(problem.qubits + self.spare, 2))
        layout = rng.choice([None, rng.sample(range(line.size()), problem.qubits)])
        flat = flattened(circuit)
        try:
            return transpile(
                flat,
                basis_gates=self.basis.split(),
                coupling_map=line,
                initial_layout=layout,
                optimization_level=self.level,
                seed_transpiler=self.seed,
            )
        except TypeError as cause:
            if self.level == 3 and str(cause) == _CANCELLED_PARAMETER:
                raise NotBuilt from cause
            raise

    def _written(self, rng, problem, steps, time):
        width, terms = problem.qubits, _with_bug(rng, self.bug, problem)
        if self.style in ("blocks", "evolutions"):
            return _in_parts(self, rng, terms, width, steps, time)
        if self.style == "loop":
            circuit = QuantumCircuit(width)
            step = writing.written(writing.rotations(terms, time / steps, 1, self.order), width)
            circuit.for_loop(range(steps), None, step, circuit.qubits, [])
            return circuit
        listed = _spoilt(rng, self.bug, writing.rotations(terms, time, steps, self.order), steps)
        if self.style == "swaps" and width > 1:
            return _with_swaps(listed, width)
        if self.style == "merged":
            return writing.written(writing.joined(listed), width)
        return writing.written(listed, width, self.style)


def row_name(level, has_bug):
    name = "certify, by hand" if level is None else f"certify, level {level}"
    return f"{name}, with a bug" if has_bug else name


ROWS = {row_name(level, bug): (level, bug) for level in (None, 0, 1, 2, 3) for bug in (False, True)}


def drawn(rng, row, is_timed):
    """A circuit whose time is a Parameter can have no matrices, and no bugs that need numbers."""
    level, has_bug = ROWS[row]
    styles = [each for each in STYLES if not (is_timed and each in ("matrices", "blocks"))]
    bugs = [each for each in BUGS if not (is_timed and each in ("few digits", "Clifford angles"))]
    return Own(
        rng.choice([1, 2, 2, 2, 4]),
        rng.choice(styles),
        rng.choice(bugs) if has_bug else None,
        level,
        rng.choice(_BASES),
        rng.choice([0, 0, 1, 2]),
        rng.randrange(1000),
    )


def flattened(circuit):
    """Write out loops that have no variable, and evolution gates by their definitions."""
    flat = circuit.copy_empty_like()
    for each in circuit.data:
        if each.name == "for_loop":
            for _ in each.params[0]:
                flat.compose(each.params[2], each.qubits, inplace=True)
        elif each.name == "PauliEvolution":
            flat.compose(each.operation.copy().definition, each.qubits, inplace=True)
        else:
            flat.append(each)
    return flat


def _with_bug(rng, bug, problem):
    terms, last = [(p, list(qubits), size) for p, qubits, size in problem.terms], problem.qubits - 1
    if factor := {"doubled": 2, "halved": 0.5, "opposite": -1}.get(bug):
        return [(p, qubits, factor * size) for p, qubits, size in terms]
    if bug == "mirrored":
        return [(p, [last - qubit for qubit in qubits], size) for p, qubits, size in terms]
    if bug == "lacking":
        del terms[rng.randrange(len(terms))]
    elif bug == "extra":
        terms.append(("Y", [last], terms[0][2] * rng.choice([1, 1e-2, 1e-5, 1e-8])))
    return terms


def _spoilt(rng, bug, listed, steps):
    place, length = rng.randrange(len(listed)), len(listed) // steps
    letters, qubits, angle = listed[place]
    if bug == "loops exchanged":
        return [each for each in listed[:length] for _ in range(steps)]
    if bug == "not reversed":
        return listed[: max(length // 2, 1)] * 2 * steps
    if bug == "one angle":
        listed[place] = letters, qubits, angle * rng.choice([-1, 1.1, 1.001, 1 + 1e-7])
    elif bug == "one gate":
        del listed[place]
    elif bug == "few digits":
        digits = rng.choice([2, 4, 7])
        return [(p, on, round(size, digits)) for p, on, size in listed]
    elif bug == "Clifford angles":
        turn = rng.choice([1, 2, 4, 8]) * np.pi / 2 + rng.choice([0, 0, 3e-12, 1e-9, 1e-4])
        kept = rng.choice([0, 1])
        return [(p, on, turn + kept * a if p == letters else a) for p, on, a in listed]
    return listed


def _add_stray_gate(rng, circuit):
    width = circuit.num_qubits
    stray = QuantumCircuit(width)
    name = rng.choice(["x", "z", "h", "s", "t", "swap", "cx", "cz", "iswap", "matrix", "ccx"])
    count = {"swap": 2, "cx": 2, "cz": 2, "iswap": 2, "matrix": 2, "ccx": 3}.get(name, 1)
    if count > width:
        stray.y(0)
    elif name == "matrix":
        stray.unitary(random_unitary(4, rng.randrange(99)), rng.sample(range(width), 2))
    else:
        getattr(stray, name)(*rng.sample(range(width), count))
    circuit.compose(stray, inplace=True, front=rng.random() < 0.5)
    if rng.random() < 0.3:
        circuit.compose(stray.inverse(), inplace=True)


def _with_swaps(listed, width):
    """Exchange the end qubits for the middle third of the circuit."""
    circuit, third = QuantumCircuit(width), len(listed) // 3
    exchanged = [width - 1, *range(1, width - 1), 0]
    circuit.compose(writing.written(listed[:third], width), inplace=True)
    circuit.swap(0, width - 1)
    circuit.compose(writing.written(listed[third : 2 * third], width), exchanged, inplace=True)
    circuit.swap(0, width - 1)
    return circuit.compose(writing.written(listed[2 * third :], width))


def _in_parts(own, rng, terms, width, steps, time):
    """Write each part of H as one matrix, which may be not quite unitary, or as one gate."""
    parts, circuit = {}, QuantumCircuit(width)
    for letters, qubits, size in terms:
        home = next((pair for pair in parts if len(pair) == 2 and {*qubits} <= {*pair}), None)
        home = home or tuple(qubits) or (0,)
        parts.setdefault(home, []).append((letters, [*map(home.index, qubits)], size))
    stretch = 1 + rng.choice([0, 0, 1e-9])
    for turn, weight in enumerate(writing.sweeps(own.order) * steps):
        for qubits, part in list(parts.items())[:: -1 if turn % 2 and own.order > 1 else 1]:
            operator, tau = SparsePauliOp.from_sparse_list(part, len(qubits)), weight * time / steps
            if own.style == "blocks" and len(qubits) <= 2:
                matrix = expm(-1j * tau * operator.to_matrix())
                matrix *= stretch if own.level is None else 1
                circuit.append(UnitaryGate(matrix, check_input=False), qubits)
            else:
                circuit.append(PauliEvolutionGate(operator, tau, "part", SuzukiTrotter(2)), qubits)
    return circuit
