"""OpenQASM programs for a list of rotations, each beside the circuit that its text means."""

import io
from itertools import pairwise
from math import pi

from qiskit import QuantumCircuit, qasm2, qasm3, qpy

from tests.circuits import writing

_PARAMETERS = "theta", "phi", "a", "z", "b10", "b2"
_NAMES = "turn", "rzz", "rxx", "ecr", "r", "iswap", "mcx", "unitary"


def saved(rng, listed, width):
    """Return a file's content, and what it means. Only QPY and our own text keep the phase."""
    form = rng.choice(["by hand", "by hand", "by hand", "qasm2", "qasm3", "qpy"])
    if form == "by hand":
        text, meaning = _Writer(rng, width).program(listed)
    else:
        meaning = writing.written(listed, width, rng.choice(["gates", "ladders"]))
        if form == "qpy":
            qpy.dump(meaning, file := io.BytesIO())
            return file.getvalue(), meaning
        meaning.global_phase = 0
        text = (qasm2 if form == "qasm2" else qasm3).dumps(meaning)
    text = text.replace("\n", rng.choice(["\n", "\r\n", "\r"]))
    return text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"])), meaning


class _Writer:
    """Writes each statement as text and as gates."""

    def __init__(self, rng, width):
        self._rng, self._width = rng, width
        self._head = ["OPENQASM 3.0;", 'include "stdgates.inc";', f"qubit[{width}] q;"]
        self._lines, self._meaning = [], QuantumCircuit(width)
        self._names = rng.sample(_NAMES, len(_NAMES))
        self._gates = {}

    def program(self, listed):
        for letters, qubits, angle in listed:
            if letters:
                self._rotate(letters, qubits, angle)
            else:
                self._lines.append(f"gphase({-angle / 2!r});")
                self._meaning.global_phase -= angle / 2
        if self._rng.random() < 0.4:
            self._turn_a_slice()
        return "\n".join([*self._head, *self._lines, ""]), self._meaning

    def _rotate(self, letters, qubits, angle):
        """The gate turns by its first angle less its second, whatever they are called."""
        rng, call = self._rng, self._gate_for(letters)
        operands = ", ".join(f"q[{rng.choice([k, k - self._width])}]" for k in qubits)
        modifier, factor = rng.choice(
            [("", 1), ("", 1), ("inv @ ", -1), ("pow(2) @ ", 2), ("pow(-2) @ inv @ ", 2)]
        )
        share, rounds = angle / factor, 1
        if rng.random() < 0.15:
            modifier, rounds = f"for int k in [3:-2:0] {modifier}", 2
        share = share / rounds * rng.choice([1] * 30 + [-1])
        self._lines.append(f"{modifier}{call}({1.5 * share!r}, {0.5 * share!r}) {operands};")
        turn = [(letters, qubits, (1.5 * share - 0.5 * share) * (1 if factor > 0 else -1))]
        for _ in range(rounds * abs(factor)):
            self._meaning.compose(writing.written(turn, self._width), inplace=True)

    def _gate_for(self, letters):
        if letters not in self._gates:
            name = self._names.pop() if self._names else f"g{len(self._gates)}"
            first, second = self._rng.sample(_PARAMETERS, 2)
            wires = [f"w{k}" for k in range(len(letters))]
            turns = {"X": "h {};", "Y": f"rx({pi / 2!r}) {{}};", "Z": ""}
            into = [turns[letter].format(w) for letter, w in zip(letters, wires, strict=True)]
            into += [f"cx {a}, {b};" for a, b in pairwise(wires)]
            back = [f"inv @ {each}" for each in into[::-1] if each]
            body = " ".join([*into, f"rz({first} - {second}) {wires[-1]};", *back])
            self._head.append(f"gate {name}({first}, {second}) {', '.join(wires)} {{ {body} }}")
            self._gates[letters] = name
        return self._gates[letters]

    def _turn_a_slice(self):
        """Begin with a small turn of some qubits, which is an error that must be counted."""
        rng, width = self._rng, self._width
        first, last = rng.randrange(width), rng.randrange(width)
        step = rng.choice([1, 2]) * (1 if first <= last else -1)
        start, end = (rng.choice([each, each - width]) for each in (first, last))
        self._lines.insert(0, f"ry(0.3) q[{start}:{step}:{end}];")
        turned = QuantumCircuit(width)
        turned.ry(0.3, list(range(first, last + (1 if step > 0 else -1), step)))
        self._meaning = turned.compose(self._meaning)
