"""The device that ``--backend`` names: a fake backend, or a file of edges."""

import os
import re
import warnings
from importlib import import_module
from importlib.util import find_spec

from qiskit.providers import BackendV2
from qiskit.transpiler import CouplingMap, Target

from qiskit_bch._targets.clifford_t.machine import CLIFFORD_T_GATES

MAX_QUBITS = 5_000
_MAX_BYTES = 10_000_000
_GATES = ["cz", "rz", "sx", "x"]
_EDGE = re.compile(r"([0-9]{1,9})(?:\s*[,-]\s*|\s+)([0-9]{1,9})")
_BRACKETED = re.compile(r"[\[(]\s*([^\[\]()]*?)\s*[\])]")


def chosen_backend(name: str, cost: str) -> BackendV2 | Target:
    gates = CLIFFORD_T_GATES if cost == "t_gates" else _GATES
    return _read_edges(name, gates) if os.path.exists(name) else _fake_backend(name)


def _read_edges(path: str, gates: list[str]) -> Target:
    """Read one pair of qubits to a line, or a list of pairs as JSON or Python writes it."""
    with open(path, "rb") as file:
        content = file.read(_MAX_BYTES + 1)
    if len(content) > _MAX_BYTES:
        raise ValueError(f"{path}: a file of edges may have at most {_MAX_BYTES:,} bytes")
    text = re.sub(r"#.*", "", content.decode("utf-8-sig", errors="replace"))
    entries = _BRACKETED.findall(text) or text.splitlines()
    if "[" in text and (stray := _BRACKETED.sub("", text).strip("[](), \t\r\n")):
        entries = [stray]
    edges = set()
    for entry in filter(None, map(str.strip, entries)):
        if not (match := _EDGE.fullmatch(entry)) or int(match[1]) == int(match[2]):
            raise ValueError(
                f"{path}: an edge must be two different qubit numbers, got {entry[:40]!r}"
            )
        first, second = int(match[1]), int(match[2])
        if max(first, second) >= MAX_QUBITS:
            raise ValueError(f"{path}: qubit numbers must be below {MAX_QUBITS:,}, got {entry!r}")
        edges |= {(first, second), (second, first)}
    if not edges:
        raise ValueError(f"{path}: has no edges, so the device has no two-qubit gate")
    return Target.from_configuration(gates, coupling_map=CouplingMap(sorted(edges)))


def _fake_backend(name: str) -> BackendV2:
    if find_spec("qiskit_ibm_runtime") is None:
        raise ValueError(
            f"--backend {name!r} is no file, and fake backends need pip install qiskit-ibm-runtime"
        )
    provider = import_module("qiskit_ibm_runtime.fake_provider")
    backends = {
        _plain(label): kind
        for label, kind in vars(provider).items()
        if label.startswith("Fake") and isinstance(kind, type) and issubclass(kind, BackendV2)
    }
    if _plain(name) not in backends:
        raise ValueError(
            f"--backend must be a file of edges or a fake backend's name, such as fake_fez or "
            f"fake_nighthawk, got {name!r}"
        )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # Some warn that their rates are made up.
        return backends[_plain(name)]()


def _plain(name: str) -> str:
    """fake_manila, FakeManilaV2 and manila name the same backend."""
    return name.lower().replace("_", "").removeprefix("fake").removesuffix("v2")
