"""Optional reference files, kept in a folder ``shared`` beside the checkout."""

import gzip
import json
from pathlib import Path

import pytest
from qiskit.quantum_info import SparsePauliOp

SHARED = Path(__file__).resolve().parents[2] / "shared"

needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the reference files are absent")


def shared_hamiltonian(name):
    (path,) = (SHARED / "hamiltonians").glob(f"{name}.json*")
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt") as file:
        return SparsePauliOp.from_list(json.load(file))
