"""The gates that files call without defining them."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from qiskit.circuit import Gate, QuantumCircuit

from qiskit_bch._inputs.unrolling import native
from qiskit_bch._inputs.unrolling.namesakes import RESERVED_NAMES, STANDARD

MAX_QUBITS = 1_000_000
OWN_SUFFIX = "_of_file"
CAUTIONS = "qiskit_bch.cautions"  # A key of a circuit's metadata.
_QISKITS_NAMES = RESERVED_NAMES | native.NAMES | {"pauli_product_measurement", "store"}


class Known(NamedTuple):
    """A gate of so many ``angles`` and ``qubits``, which takes about ``size`` gates."""

    build: Callable[..., Gate]
    angles: int
    qubits: int
    size: int = 1


def safe_name(name: str) -> str:
    """Qiskit would run a gate with one of its own names as its own, whatever the file defines."""
    return name + OWN_SUFFIX if name in _QISKITS_NAMES else name


def _standard(name: str) -> Known:
    gate = STANDARD[name]
    return Known(gate.base_class, len(gate.params), gate.num_qubits)


def _made_of(name: str, angles: int, qubits: int, write: Callable[..., Any]) -> Known:
    def build(*values: Any) -> Gate:
        gate = Gate(name, qubits, list(values))
        gate.definition = QuantumCircuit(qubits)
        write(gate.definition, *values)
        return gate

    return Known(build, angles, qubits)


def _phase_on(state: str) -> Known:
    """The first letter is the value of the first qubit."""
    zeros = [qubit for qubit, letter in enumerate(state) if letter == "0"]

    def write(circuit: QuantumCircuit, angle: Any) -> None:
        circuit.x(zeros)
        circuit.cp(angle, 0, 1)
        circuit.x(zeros)

    return _made_of(f"cphaseshift{state}", 1, 2, write)


def _xy(circuit: QuantumCircuit, angle: Any) -> None:
    circuit.rxx(-angle / 2, 0, 1)
    circuit.ryy(-angle / 2, 0, 1)


def _pswap(circuit: QuantumCircuit, angle: Any) -> None:
    circuit.global_phase = angle / 2
    circuit.rzz(angle, 0, 1)
    circuit.swap(0, 1)


def _gpi(circuit: QuantumCircuit, axis: Any) -> None:
    circuit.global_phase = math.pi / 2
    circuit.r(math.pi, axis, 0)


def _gpi2(circuit: QuantumCircuit, axis: Any) -> None:
    circuit.r(math.pi / 2, axis, 0)


def _ms(circuit: QuantumCircuit, first_axis: Any, second_axis: Any, angle: Any) -> None:
    circuit.rz(-first_axis, 0)
    circuit.rz(-second_axis, 1)
    circuit.rxx(angle, 0, 1)
    circuit.rz(first_axis, 0)
    circuit.rz(second_axis, 1)


def _named(names: str, **aliases: str) -> dict[str, Known]:
    known = {name: _standard(name) for name in names.split()}
    return known | {alias: _standard(name) for alias, name in aliases.items()}


BUILT_IN = _named("", U="u")
STDGATES = _named(
    "p x y z h s sdg t tdg sx rx ry rz cx cy cz cp crx cry crz ch swap ccx cswap cu id u1 u2 u3",
    CX="cx",
    phase="p",
    cphase="cp",
)
# Exporters such as Cirq's take these for a part of stdgates.inc.
ASSUMED = _named("sxdg rxx ryy rzz")
# Amazon Braket includes no file.
BRAKET = _named(
    "x y z h s t rx ry rz cy cz swap iswap ecr cswap",
    i="id",
    si="sdg",
    ti="tdg",
    v="sx",
    vi="sxdg",
    cv="csx",
    phaseshift="p",
    cphaseshift="cp",
    cnot="cx",
    ccnot="ccx",
    xx="rxx",
    yy="ryy",
    zz="rzz",
    prx="r",
) | {
    **{f"cphaseshift{state}": _phase_on(state) for state in ("00", "01", "10")},
    "xy": _made_of("xy", 1, 2, _xy),
    "pswap": _made_of("pswap", 1, 2, _pswap),
    "gpi": _made_of("gpi", 1, 1, _gpi),
    "gpi2": _made_of("gpi2", 1, 1, _gpi2),
    "ms": _made_of("ms", 3, 2, _ms),
}

# What Quantinuum's hqslib1.inc adds to qelib1.inc: each gate's arguments and body.
QUANTINUUM = {
    "Rz": "(a) q { rz(a) q; }",
    "U1q": "(a, b) q { rz(-b) q; rx(a) q; rz(b) q; }",
    "ZZ": " q, r { rzz(pi/2) q, r; }",
    "RZZ": "(a) q, r { rzz(a) q, r; }",
    "Rxxyyzz": "(a, b, c) q, r { rxx(a) q, r; s q; s r; rxx(b) q, r; sdg q; sdg r; rzz(c) q, r; }",
    "cs": " q, r { cu1(pi/2) q, r; }",
    "csdg": " q, r { cu1(-pi/2) q, r; }",
}
# It gives these names other matrices than Qiskit does.
UNLIKE_AT_QUANTINUUM = ("cu3", "c3sqrtx", "c4x")
