"""Circuits in QPY and OpenQASM files, with every angle and the global phase intact."""

import io
import os
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import BinaryIO

from qiskit import qpy
from qiskit.circuit import QuantumCircuit

from qiskit_bch._frontend.openqasm import version2
from qiskit_bch._frontend.openqasm.dialects import CAUTIONS, OWN_SUFFIX
from qiskit_bch._frontend.reading.decoding import decode

_QPY_SIGNATURE = b"QISKIT"
_COMMENT = re.compile(r"//[^\n]*|/\*.*?(\*/|\Z)", re.DOTALL)
_QASM_2_HEADER = re.compile(r"OPENQASM\s+2\b|include\s*.(qelib1|hqslib1)")
_STANDARD_ERROR = 2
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


def write_circuit(circuit: QuantumCircuit | list[QuantumCircuit], path: str) -> None:
    """Write in the format that the suffix names, whole or not at all. Only QPY holds a list."""
    with _draft_of(path) as draft:
        with draft.open("wb") as file:
            _WRITERS[Path(path).suffix.lower()](circuit, file)
        draft.replace(os.path.realpath(path))


def read_circuit(path: str) -> QuantumCircuit:
    """Read the one circuit of a file, whose format is recognised by its content."""
    content = Path(path).read_bytes()
    kind = "a circuit"
    try:
        if content.startswith(_QPY_SIGNATURE):
            kind = "QPY"
            return _only_circuit(content)
        text = decode(content)
        if not (program := _COMMENT.sub("", text).strip()):
            raise ValueError(
                "the file holds only comments" if text.strip() else "the file is empty"
            )
        if _QASM_2_HEADER.match(program):
            kind = "OpenQASM 2"
            return version2.loads(text)
        kind = "OpenQASM 3"
        return _load_qasm_3(text)
    except Exception as error:  # The readers raise errors of many types on a damaged file.
        cause = str(error).strip().partition("\n")[0][:_LONGEST_CAUSE].rstrip(": ")
        raise ValueError(f"{path}: cannot be read as {kind}: {cause}") from None


def cautions_for(circuit: QuantumCircuit) -> list[str]:
    """Return what a user should know who runs the same file through Qiskit's importer."""
    return [
        f"the file has {what}; it was read by the OpenQASM 3 standard, and Qiskit's importer may "
        f"load another circuit from it"
        for what in (circuit.metadata or {}).get(CAUTIONS, ())
    ]


def check_no_inputs(circuit: QuantumCircuit, time_name: str | None) -> None:
    """Name the input that may be the time. Qiskit's exporter renames a ``t`` to ``t_0``."""
    if not circuit.parameters:
        return
    names = [parameter.name for parameter in circuit.parameters]
    message = f"circuit must have no unbound parameters, got {', '.join(names)}"
    if len(names) == 1:
        message += f"; if that is the time, give --time-parameter {names[0]}"
        if time_name:
            message += f", and call it so in the Hamiltonian's file if that has {time_name}"
    raise ValueError(message)


def gate_counts(circuit: QuantumCircuit) -> dict[str, int]:
    """Count the gates by the names that their file gives them."""
    counts: Counter[str] = Counter()
    for name, count in circuit.count_ops().items():
        counts[name.removesuffix(OWN_SUFFIX)] += count
    return dict(counts)


def _only_circuit(content: bytes) -> QuantumCircuit:
    version = int.from_bytes(content.removeprefix(_QPY_SIGNATURE)[:1])
    if version > qpy.QPY_VERSION:
        raise ValueError(f"its version {version} needs a newer Qiskit")
    try:
        with _without_error_output():
            circuits = qpy.load(io.BytesIO(content))
    except (KeyboardInterrupt, MemoryError):
        raise
    except BaseException:  # A panic in Qiskit's Rust code is no Exception.
        raise ValueError(
            "the file is cut short or damaged, or holds what Qiskit cannot load"
        ) from None
    if len(circuits) != 1:
        raise ValueError(f"it must hold one circuit, got {len(circuits)}")
    return circuits[0]


@contextmanager
def _without_error_output() -> Iterator[None]:
    """A panic writes its backtrace straight to the process's standard error."""
    saved = os.dup(_STANDARD_ERROR)
    try:
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), _STANDARD_ERROR)
        yield
    finally:
        os.dup2(saved, _STANDARD_ERROR)
        os.close(saved)


def _load_qasm_3(text: str) -> QuantumCircuit:
    if find_spec("openqasm3") is None:
        raise ValueError("it is neither QPY nor OpenQASM 2; pip install 'qiskit-bch[qasm]'")
    from qiskit_bch._frontend.openqasm import version3

    return version3.loads(text)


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
