"""Certified step counts, beside the peers and the truth."""

import numpy as np
from qiskit.quantum_info import SparsePauliOp
from qiskit.synthesis import SuzukiTrotter

from benchmarks.inputs import load, names
from benchmarks.measuring import (
    TOLERANCE,
    expansion_alone,
    in_fresh_process,
    is_solvable,
    nwqlib_steps,
    present,
    repeated_error,
    timed,
    true_minimum,
)
from qiskit_bch import estimate_steps
from qiskit_bch._certificates.expansion.prover import ExpansionProver
from qiskit_bch._display import upward
from qiskit_bch._formulas.recipes import Recipe
from qiskit_bch._syntheses.probing import with_reps
from qiskit_bch._syntheses.synthesis import RecipeSynthesis

_BESIDE_THE_TRUTH = "tight", "expansion alone", "true", "bound", "true error", "seconds"
_CHILDS_STEPS = 597, 584, 599  # Our evaluation of their bound, from their prefactors.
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


def _beside_the_truth(hamiltonian, time, formula):
    """Return the proved steps, the expansion's own count and the true minimum, with the errors."""
    tight, seconds = timed(estimate_steps, hamiltonian, time, TOLERANCE, formula=formula)
    alone, least, error = tight, "-", "-"
    if tight.certificate.prover != ExpansionProver.name:
        with expansion_alone():
            alone = estimate_steps(hamiltonian, time, TOLERANCE, formula=formula)
    if is_solvable(hamiltonian):
        least = true_minimum(hamiltonian, time, formula)
        error = f"{repeated_error(hamiltonian, time, with_reps(formula, 1), tight.steps):.3e}"
    return tight.steps, alone.steps, least, upward(tight.bound), error, f"{seconds:.1f}"


def steps():
    yield "input", "t", "order", "NWQLib", "fast", *_BESIDE_THE_TRUTH
    for name, time, order in (row for row in ROWS if present(row[0])):
        hamiltonian, formula = load(name), SuzukiTrotter(order)
        fast = estimate_steps(hamiltonian, time, TOLERANCE, formula=formula, effort="fast")
        theirs = nwqlib_steps(hamiltonian, time, order) if order <= 2 else None
        ours = _beside_the_truth(hamiltonian, time, formula)
        yield name, time, order, theirs[0] if theirs else "-", fast.steps, *ours


def long_steps():
    """Our splittings with folded fields at t = 10, where a step is long."""
    yield "input", "formula", *_BESIDE_THE_TRUTH
    for name in "tfim100, disordered", "heis8", "heis100":
        for method in "Malezic-Ostmeyer 4", "Malezic-Ostmeyer 6":
            formula = RecipeSynthesis(Recipe(method, "by pair", "costliest at the ends", True))
            yield name, method, *_beside_the_truth(load(name), 10, formula)


def torus():
    """Suzuki 4 at t = 1 and 1e-6, on the periodic square lattice."""
    yield "input", "steps", "bound", "seconds"
    estimate, seconds = timed(estimate_steps, load("heis12x12"), 1, 1e-6, formula=SuzukiTrotter(4))
    yield "heis12x12", estimate.steps, upward(estimate.bound), f"{seconds:.0f}"


def published_heisenberg():
    """The even-odd Heisenberg case of Childs et al., at order 4 and t = 10."""
    yield "instance", "Childs et al.'s bound", *_BESIDE_THE_TRUTH
    for seed, theirs in enumerate(_CHILDS_STEPS):
        fields = np.random.default_rng(seed).uniform(-1, 1, 9).round(4)
        terms = [
            (letters, [bond, bond + 1][: len(letters)], field if letters == "Z" else 1)
            for parity in (0, 1)
            for bond, field in list(enumerate(fields))[parity::2]
            for letters in ("XX", "YY", "ZZ", "Z")
        ]
        # A bond's field does not commute with its coupling, so the terms are a flat sum.
        hamiltonian = SparsePauliOp.from_sparse_list(terms, 10)
        yield seed + 1, theirs, *_beside_the_truth(hamiltonian, 10, SuzukiTrotter(4))


def _three_orders(name):
    hamiltonian, time = load(name), 1e-4 if name.startswith("vib") else 1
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
    for name in names():
        cells, memory = in_fresh_process(_three_orders, name)
        yield name, *cells, f"{memory:.1f}"


TABLES = {
    "steps": steps,
    "long-steps": long_steps,
    "torus": torus,
    "heisenberg": published_heisenberg,
    "all-inputs": all_inputs,
}
