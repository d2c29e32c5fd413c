"""Circuits in QPY and OpenQASM 3 files, with every angle and the global phase intact."""

import io
import os
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import BinaryIO

from qiskit import qasm3, qpy
from qiskit.circuit import QuantumCircuit

_QPY_SIGNATURE = b"QISKIT"
_LONGEST_CAUSE = 200
_STANDARD_GATES = {"id", "x", "y", "z", "h", "s", "sdg", "t", "tdg", "sx", "rx", "ry", "rz", "p"}
_STANDARD_GATES |= {"cx", "cz", "swap"}
# The gates of plans and devices that stdgates.inc lacks, global phase included.
_DEFINITIONS = {
    "sxdg": "gate sxdg a { h a; sdg a; h a; }",
    "rzz": "gate rzz(theta) a, b { cx a, b; rz(theta) b; cx a, b; }",
    "ecr": "gate ecr a, b { rz(pi/2) a; sx b; cx a, b; x a; }",
}


def check_destination(path: str, *, source: str) -> None:
    """Raise now whatever would stop :func:`write_circuit` later, and protect the ``source``."""
    if os.path.exists(path):
        if os.path.samefile(path, source):
            raise ValueError(f"--output must not be the Hamiltonian's own file, got {path!r}")
        if not os.path.isfile(path) or not os.access(path, os.W_OK):
            raise ValueError(f"--output must be a file that can be written, got {path!r}")
    if Path(path).suffix.lower() not in _WRITERS:
        raise ValueError(f"--output must end in .qasm or .qpy, got {path!r}")
    with _draft_of(path) as draft:
        draft.touch()


def write_circuit(circuit: QuantumCircuit, path: str) -> None:
    """Write in the format that the suffix names, whole or not at all."""
    with _draft_of(path) as draft:
        with draft.open("wb") as file:
            _WRITERS[Path(path).suffix.lower()](circuit, file)
        draft.replace(os.path.realpath(path))


def read_circuit(path: str) -> QuantumCircuit:
    """Read the one circuit of a file, whose format is recognised by its content."""
    content = Path(path).read_bytes()
    is_qpy = content.startswith(_QPY_SIGNATURE)
    if not is_qpy and find_spec("qiskit_qasm3_import") is None:
        raise ValueError(
            f"{path} is not QPY, and reading OpenQASM 3 needs pip install 'qiskit-bch[qasm]'"
        )
    try:
        if is_qpy:
            circuits = qpy.load(io.BytesIO(content))
        else:
            with redirect_stderr(io.StringIO()):  # The parser prints its errors as well.
                circuits = [qasm3.loads(content.decode("utf-8-sig"))]
    except Exception as error:  # Both readers raise errors of many types on a damaged file.
        cause = str(error).partition("\n")[0][:_LONGEST_CAUSE].rstrip(": ")
        kind = "QPY" if is_qpy else "OpenQASM 3"
        raise ValueError(f"{path}: cannot be read as {kind}: {cause}") from None
    if len(circuits) != 1:
        raise ValueError(f"{path}: must hold one circuit, got {len(circuits)}")
    if not is_qpy and circuits[0].layout is not None:
        raise ValueError(
            f"{path}: is on physical qubits, and OpenQASM 3 does not keep their layout; use QPY"
        )
    return circuits[0]


@contextmanager
def _draft_of(path: str) -> Iterator[Path]:
    """Lend a path on the same file system, from which a rename is atomic."""
    target = Path(os.path.realpath(path))
    try:
        with TemporaryDirectory(prefix=".draft-", dir=target.parent) as folder:
            yield Path(folder, target.name)
    except OSError as error:
        raise OSError(error.errno, error.strerror, path) from None


def _dump_qasm(circuit: QuantumCircuit, file: BinaryIO) -> None:
    """Qiskit's exporter drops the global phase, and defines sxdg only up to a phase."""
    used = set(circuit.count_ops())
    if others := used - _STANDARD_GATES - _DEFINITIONS.keys():
        raise ValueError(f"the gates {sorted(others)} cannot be saved as OpenQASM 3; use QPY")
    lines = ["OPENQASM 3.0;", 'include "stdgates.inc";']
    lines += [definition for name, definition in _DEFINITIONS.items() if name in used]
    file.write("\n".join([*lines, f"qubit[{circuit.num_qubits}] q;\n"]).encode())
    if circuit.global_phase:
        file.write(f"gphase({float(circuit.global_phase)!r});\n".encode())
    names = {qubit: f"q[{index}]" for index, qubit in enumerate(circuit.qubits)}
    for gate in circuit.data:
        angle = f"({float(gate.params[0])!r})" if gate.params else ""
        qubits = ", ".join(names[qubit] for qubit in gate.qubits)
        file.write(f"{gate.name}{angle} {qubits};\n".encode())


_WRITERS = {".qasm": _dump_qasm, ".qpy": qpy.dump}
