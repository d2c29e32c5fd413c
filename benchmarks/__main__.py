"""Print the tables of docs/benchmarks.md: ``python -m benchmarks [TABLE ...]``."""

import sys

from benchmarks import circuits, speed, tightness
from qiskit_bch import estimate_steps
from tests.models import heisenberg, ising
from tests.reference_data import SHARED

TABLES = {
    "steps": tightness.steps,
    "heisenberg": tightness.published_heisenberg,
    "circuits": circuits.lattices,
    "molecules": circuits.molecules,
    "formulas": circuits.formulas,
    "fast": speed.fast_steps,
    "commutator": speed.commutators,
    "scaling": speed.scaling,
    "first-call": speed.first_call,
    "all-inputs": tightness.all_inputs,
}


def main(names: list[str]) -> None:
    if not set(names) <= set(TABLES):
        sys.exit(f"usage: python -m benchmarks [{' | '.join(TABLES)}] ...")
    if not SHARED.is_dir():
        print(f"skipped: the reference Hamiltonians are not in {SHARED}")
        return
    for hamiltonian in ising(40), heisenberg(4):  # Load the kernels, so that timings are warm.
        estimate_steps(hamiltonian, 1, 1e-3)
    for name in names or TABLES:
        print(f"\n## {name}\n")
        for index, row in enumerate(TABLES[name]()):
            cells = [f"{cell:,}" if isinstance(cell, int) else str(cell) for cell in row]
            print("| " + " | ".join(cells) + " |", flush=True)
            if index == 0:
                print("|---" * len(cells) + "|")


if __name__ == "__main__":
    main(sys.argv[1:])
