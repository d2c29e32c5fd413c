"""Circuits that are wrapped, reversed and changed at random, and what the transpiler makes of them.

Each wrapping leaves a circuit that is right by some plausible reading, so that a reader who takes
that reading gives a small bound.
"""

import io

from qiskit import QuantumCircuit, qasm2, qasm3, qpy, transpile
from qiskit.circuit import (
    AnnotatedOperation,
    ControlModifier,
    Gate,
    InverseModifier,
    ParameterVector,
    PowerModifier,
)
from qiskit.circuit.library import (
    CXGate,
    MCMTGate,
    MCXGate,
    PauliEvolutionGate,
    UGate,
    UnitaryGate,
    XGate,
)
from qiskit.quantum_info import SparsePauliOp
from qiskit.synthesis import LieTrotter, MatrixExponential, QDrift, SuzukiTrotter
from qiskit.transpiler import Target
from scipy.linalg import expm

_NAMES = "step", "step", "h", "x", "id", "cx", "swap", "ccx", "mcx", "qft", "u", "delay", "barrier"
_FORMULAS = (
    lambda: LieTrotter(1),
    lambda: LieTrotter(2),
    lambda: SuzukiTrotter(2, 2),
    lambda: SuzukiTrotter(2, wrap=True),
    MatrixExponential,
    lambda: QDrift(seed=1),
)


def wrapped(rng, terms, width, time):
    """Return a circuit for the evolution, and how many ancillas it has after its qubits."""
    operator = SparsePauliOp.from_sparse_list(terms, width)
    circuit = _evolving(rng, operator, time, rng.randint(1, 3))
    if rng.random() < 0.25:
        return _under_a_control(rng, circuit), 1
    if rng.random() < 0.3:
        circuit = rng.choice([_through_qpy, _through_qasm_2, _through_qasm_3])(circuit)
    return circuit, 0


def as_run(circuit):
    """Return standard gates and matrices, from the transpiler alone."""
    target = Target(num_qubits=circuit.num_qubits)
    target.add_instruction(CXGate())
    target.add_instruction(UGate(*ParameterVector("angle", 3)))
    target.add_instruction(UnitaryGate, name="unitary")
    target.add_instruction(MCXGate, name="mcx")  # As on Aer, which runs it by its name.
    options = {"target": target, "optimization_level": 0, "qubits_initially_zero": False}
    return _flat(transpile(_flat(circuit, by_name=False), **options), by_name=True)


def _flat(circuit, by_name):
    flat = QuantumCircuit(circuit.num_qubits, global_phase=circuit.global_phase)
    for each in circuit.data:
        qubits = [circuit.find_bit(bit).index for bit in each.qubits]
        if each.is_control_flow():
            for _ in each.params[0] if each.name == "for_loop" else [0]:
                flat.compose(_flat(each.operation.blocks[0], by_name), qubits, inplace=True)
        elif by_name and each.name == "mcx":
            flat.append(XGate().control(len(qubits) - 1) if qubits[1:] else XGate(), qubits)
        elif by_name and each.name == "cx":
            flat.cx(*qubits)
        elif not (by_name and each.name in ("barrier", "delay")):
            flat.append(each.operation, qubits)
    return flat


def _evolving(rng, operator, time, depth):
    """Return a circuit that stands for exp(-i operator time), in so many wrappers."""
    if not depth:
        return _alone(_gate(rng, operator, time))
    wrapper = rng.choice(_WRAPPERS)
    return wrapper(rng, lambda factor: _evolving(rng, operator, factor * time, depth - 1))


def _gate(rng, operator, time):
    """The gate may be changed after its definition was read."""
    formulas = _FORMULAS if operator.num_qubits <= 2 else _FORMULAS[:4]
    synthesis = rng.choices(formulas, [4, 4, 4, 2, 3, 1][: len(formulas)])[0]()
    if isinstance(synthesis, QDrift):  # Its length grows with the square of the angle.
        operator, time = operator / abs(operator.coeffs).sum(), 0.3
    gate = PauliEvolutionGate(operator, time, "evolution", synthesis)
    change = rng.choice(["none"] * 5 + ["read", "read", "later", "earlier", "formula", "matrix"])
    if change == "earlier":
        gate.time = time * rng.choice([0.5, 1 + 2e-7])
    if change != "none":
        assert gate.definition is not None
    if change == "earlier":
        gate.time = time
    elif change == "later":
        gate.time = time * rng.choice([2, 1 + 2e-7, 1 - 1e-9])
    elif change == "formula":
        gate.synthesis = LieTrotter(3)
    elif change == "matrix" and operator.num_qubits <= 2:
        gate = UnitaryGate(expm(-1j * time * operator.to_matrix()))
        assert gate.definition is not None
    return gate


def _alone(operation):
    circuit = QuantumCircuit(operation.num_qubits)
    circuit.append(operation, circuit.qubits)
    return circuit


def _as_operation(rng, circuit):
    """Return the one gate of a circuit, or a new one for all of it."""
    circuit = _flat(circuit, by_name=False)
    if len(circuit) == 1 and not circuit.global_phase and rng.random() < 0.4:
        return circuit[0].operation
    gate = Gate("part", circuit.num_qubits, [])
    gate.definition = circuit
    return gate


def _nested(rng, evolving):
    inner = _flat(evolving(1), by_name=False)
    gate = Gate(rng.choice(_NAMES), inner.num_qubits, [])
    gate.definition = inner
    return _alone(gate)


def _inverted(rng, evolving):
    return _alone(AnnotatedOperation(_as_operation(rng, evolving(-1)), InverseModifier()))


def _raised(rng, evolving):
    power = rng.choice([2, 3, 2.0, 0.5, -1, -2, -1.0, 1])
    base = _as_operation(rng, evolving(1 / power))
    if base.num_qubits > 2 and not (isinstance(power, int) and power >= 0):
        return _alone(AnnotatedOperation(_as_operation(rng, evolving(0.5)), PowerModifier(2)))
    return _alone(AnnotatedOperation(base, PowerModifier(power)))


def _reversed(rng, evolving):
    circuit = _flat(evolving(1), by_name=False).reverse_ops()
    return circuit.reverse_ops() if rng.random() < 0.3 else circuit


def _looped(rng, evolving):
    count = rng.randint(1, 3)
    body = evolving(1 / count)
    circuit = QuantumCircuit(body.num_qubits)
    circuit.for_loop(range(count), None, body, circuit.qubits, [])
    return circuit


def _boxed(rng, evolving):
    body = evolving(1)
    circuit = QuantumCircuit(body.num_qubits)
    circuit.box(body, circuit.qubits, [])
    return circuit


def _in_turn(rng, evolving):
    share = rng.random()
    return evolving(share).compose(evolving(1 - share))


_WRAPPERS = _nested, _inverted, _inverted, _raised, _raised, _reversed, _looped, _boxed, _in_turn


def _under_a_control(rng, circuit):
    """The control is an ancilla in 0, which switches the gate on."""
    base, width = _as_operation(rng, circuit), circuit.num_qubits
    way = rng.choice(["annotated", "annotated", "at once", "reversed", "several targets"])
    if way == "annotated" or isinstance(base, AnnotatedOperation):
        gate = AnnotatedOperation(base, ControlModifier(1, 0))
    elif way == "several targets" and width == 1:
        gate = MCMTGate(base, 1, 1, ctrl_state=0)
    else:
        gate = base.control(1, ctrl_state=0, annotated=False)
    outer = QuantumCircuit(width + 1)
    outer.append(gate, [width, *range(width)])
    return outer.reverse_ops() if way == "reversed" else outer


def _through_qpy(circuit):
    qpy.dump(circuit, file := io.BytesIO())
    return qpy.load(io.BytesIO(file.getvalue()))[0]


def _through_qasm_2(circuit):
    text = qasm2.dumps(_flat(circuit, by_name=False))
    return qasm2.loads(text, custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS)


def _through_qasm_3(circuit):
    """The loaded gates include the exporter's own definitions of Qiskit's gates."""
    return qasm3.loads(qasm3.dumps(_flat(circuit, by_name=False)))
