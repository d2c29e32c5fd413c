"""Certified step counts, beside the peers and the truth."""

import json

from qiskit.quantum_info import SparsePauliOp
from qiskit.synthesis import SuzukiTrotter

from benchmarks.measuring import (
    TOLERANCE,
    in_fresh_process,
    is_solvable,
    nwqlib_steps,
    timed,
    true_minimum,
)
from qiskit_bch import estimate_steps
from tests.models import heisenberg, ising
from tests.reference_data import SHARED, shared_hamiltonian

DISORDERED = {"tfim100, disordered": ising, "heis100, disordered": heisenberg}
ROWS = [
    ("tfim100", 1, 2),
    ("tfim100", 10, 1),
    ("tfim100", 10, 2),
    ("tfim100", 10, 4),
    ("tfim100, disordered", 10, 2),
    ("heis100", 1, 2),
    ("heis100, disordered", 1, 2),
    ("hubbard50", 1, 2),
    ("ising10x10", 1, 2),
    ("h4", 1, 2),
    ("lih", 1, 2),
    ("h2o", 1, 2),
]


def load(name):
    return DISORDERED[name](100, seed=1) if name in DISORDERED else shared_hamiltonian(name)


def steps():
    yield "input", "t", "order", "NWQLib", "fast", "tight", "true", "tight / true", "seconds"
    for name, time, order in ROWS:
        hamiltonian, formula = load(name), SuzukiTrotter(order)
        tight, seconds = timed(estimate_steps, hamiltonian, time, TOLERANCE, formula=formula)
        fast = estimate_steps(hamiltonian, time, TOLERANCE, formula=formula, effort="fast")
        theirs = nwqlib_steps(hamiltonian, time, order) if order <= 2 else None
        truth = ("-", "-")
        if is_solvable(hamiltonian):
            least = true_minimum(hamiltonian, time, order)
            truth = least, f"{tight.steps / least:.2f}"
        ours = fast.steps, tight.steps
        yield name, time, order, theirs[0] if theirs else "-", *ours, *truth, f"{seconds:.1f}"


def published_heisenberg():
    """The even-odd Heisenberg case of Childs et al., at order 4 and t = 10."""
    table = json.loads((SHARED / "tables" / "published_trotter_bounds.json").read_text())
    yield "instance", "Childs et al.'s bound", "tight", "true", "tight / true", "seconds"
    for number, instance in enumerate(table["heisenberg_reproduction"]["instances"], 1):
        terms = [
            (letters, [bond, bond + 1][: len(letters)], field if letters == "Z" else 1)
            for parity in (0, 1)
            for bond, field in list(enumerate(instance["fields"]))[parity::2]
            for letters in ("XX", "YY", "ZZ", "Z")
        ]
        # A bond's field does not commute with its coupling, so the terms are a flat sum.
        hamiltonian = SparsePauliOp.from_sparse_list(terms, 10)
        tight, seconds = timed(estimate_steps, hamiltonian, 10, TOLERANCE, formula=SuzukiTrotter(4))
        least = true_minimum(hamiltonian, 10, 4)
        ratio = f"{tight.steps / least:.2f}"
        yield number, instance["steps_from_bound"], tight.steps, least, ratio, f"{seconds:.1f}"


def _three_orders(name):
    hamiltonian, time = shared_hamiltonian(name), 1e-4 if name.startswith("vib") else 1
    cells = []
    for order in 1, 2, 4:
        result, seconds = timed(
            estimate_steps, hamiltonian, time, TOLERANCE, formula=SuzukiTrotter(order)
        )
        cells.append(
            f"{result.steps:,}{'*' * result.certificate.budget_exhausted} ({seconds:.0f} s)"
        )
    return cells


def all_inputs():
    yield "input", "order 1", "order 2", "order 4", "peak GB"
    for name in sorted(path.name.split(".")[0] for path in SHARED.glob("hamiltonians/*")):
        cells, memory = in_fresh_process(_three_orders, name)
        yield name, *cells, f"{memory:.1f}"


TABLES = {
    "steps": steps,
    "heisenberg": published_heisenberg,
    "all-inputs": all_inputs,
}
