"""Targets with limited angles, fixed angles and other names for their gates."""

import math

import numpy as np
from qiskit.circuit import Parameter
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.transpiler import InstructionProperties, Target

PI = math.pi
_STANDARD = get_standard_gate_name_mapping()


def add(target, kind, *angles, name=None, on=None):
    """Each angle is a number, a pair of bounds, or None for any."""
    params = [a if isinstance(a, float) else Parameter(f"a{k}") for k, a in enumerate(angles)]
    bounds = [a if isinstance(a, tuple) else None for a in angles]
    gate = _STANDARD[kind].base_class(*params)
    target.add_instruction(gate, on, name=name, angle_bounds=bounds if any(bounds) else None)


def target_with(gates, size=3):
    """A line with each edge in one direction. A gate is (kind, *angles), or "name=kind"."""
    target = Target(num_qubits=size)
    for label, *angles in gates:
        name, _, kind = label.rpartition("=")
        edges = [(k, k + 1) if k % 2 else (k + 1, k) for k in range(size - 1)]
        places = edges if _STANDARD[kind].num_qubits == 2 else [(k,) for k in range(size)]
        add(target, kind, *angles, name=name or None, on=dict.fromkeys(places))
    return target


PLAIN = [("rz", None), ("sx",)]
ONE_QUBIT_SETS = {
    "rz within bounds": [("rz", (-PI, PI)), ("sx",), ("x",)],
    "r within bounds": [("r", (0, PI), (0, 2 * PI))],
    "fixed rx": [("rz", None), ("rx", PI / 2)],
    "named turns": [("rz", (0, 2 * PI)), ("rx90=rx", PI / 2), ("rxm90=rx", -PI / 2)],
    "p": [("p", None), ("sx",)],
    "narrow p": [("phase=p", (0.3, 1.1)), ("h",)],
    "narrow rotations": [("rx", (0, 1)), ("ry", (-0.7, 0.2))],
    "u within bounds": [("u", (0, PI), (-PI, PI), (-PI, PI))],
    "fixed r": [("rz", (-math.inf, 0)), ("r", PI / 2, None)],
}
TWO_QUBIT_SETS = {
    "narrow rzz": [("rzz", (0, PI / 8))],
    "narrow rzz and cz": [("rzz", (0, PI / 8)), ("cz",)],
    "IBM's rzz": [("rzz", (0, PI / 2)), ("cz",)],
    "unbounded rzz": [("rzz", None), ("cz",)],
    "fixed rxx": [("rxx", PI / 2)],
    "fixed rzx": [("cross=rzx", -PI / 6)],
    "negative ryy": [("ryy", (-1, -0.1))],
    "named cx": [("cnot=cx",)],
    "cy": [("cy",)],
    "ecr": [("ecr",)],
}
GATE_SETS = {name: [*gates, ("cz",)] for name, gates in ONE_QUBIT_SETS.items()}
GATE_SETS |= {name: [*PLAIN, *gates] for name, gates in TWO_QUBIT_SETS.items()}


def random_target(seed, size=4):
    """A calibrated tree, on which qubits and edges each have one of two sets of gates."""
    rng, target = np.random.default_rng(seed), Target(num_qubits=size)
    edges = [tuple(map(int, rng.permutation([k, rng.integers(k)]))) for k in range(1, size)]
    for sets, places in (ONE_QUBIT_SETS, [(k,) for k in range(size)]), (TWO_QUBIT_SETS, edges):
        sides = rng.integers(2, size=len(places))
        for side in set(sides):
            chosen = [on for on, each in zip(places, sides, strict=True) if each == side]
            for label, *angles in sets[rng.choice(list(sets))]:
                name, _, kind = label.rpartition("=")
                name = name or kind
                on = {q: InstructionProperties(error=rng.uniform(0, 0.02)) for q in chosen}
                add(target, kind, *angles, name=f"{name}_b" if name in target else name, on=on)
    return target
