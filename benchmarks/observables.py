"""Steps for an observable, beside those for the whole operator and those truly needed."""

from itertools import count

from qiskit.quantum_info import SparsePauliOp
from qiskit.synthesis import LieTrotter, SuzukiTrotter

from benchmarks.inputs import load
from benchmarks.measuring import in_fresh_process, timed
from qiskit_bch import estimate_steps, verify
from qiskit_bch._certificates.light_cone.prover import LightConeProver
from qiskit_bch._certificates.prove import Certifier
from qiskit_bch._display import upward
from qiskit_bch._judges.steps import fewest_steps
from qiskit_bch._syntheses.probing import pattern_of
from tests.models import ising, local
from tests.oracles import evolution, free_fermion_observable_error

_MEAN_Z = [("Z", [q]) for q in range(50)]
_MEAN_ZZ = [("ZZ", [q, q + 1]) for q in range(104)]
_TILTED = "the README's chain"
# The input, the time, the strings whose mean is measured, the state's pattern, the tolerance.
ROWS = {
    "backpropagation (Lie)": ("xyz50", 0.2, _MEAN_Z, "0", 1e-2),
    "Néel quench": ("xxz50", 0.4, [("ZZ", [24, 25])], "01", 1e-2),
    "tilted Ising from zeros": (_TILTED, 1, [("ZZ", [49, 50])], "0", 1e-2),
    **{f"Ising from zeros, t = {t}": ("tfim100", t, [("ZZ", [50, 51])], "0", 1e-2) for t in (1, 5)},
    **{f"Ising, any state, t = {t}": ("tfim100", t, [("X", [50])], None, 1e-2) for t in (1, 5)},
    **{f"the same on 1,000 qubits, t = {t}": (1000, t, [("X", [500])], None, 1e-2) for t in (1, 5)},
    "Heisenberg, any state": ("heis100", 1, [("Z", [50])], None, 1e-2),
    "heavy hex, any state": ("heavyhex115", 1, [("Z", [24])], None, 1e-2),
    "heavy hex from zeros": ("heavyhex115", 1, [("Z", [24])], "0", 1e-2),
    "mixed fields, end qubit": ("mixedfields105", 0.1, [("Z", [0])], None, 1e-3),
    "mixed fields, mean": ("mixedfields105", 0.1, _MEAN_ZZ, None, 1e-3),
    "square lattice from zeros": ("ising10x10", 1, [("Z", [55])], "0", 1e-2),
}


def _true_minimum(hamiltonian, time, observable, state, tolerance):
    def error(steps):
        gate = evolution(hamiltonian, time, SuzukiTrotter(2, steps))
        return free_fermion_observable_error(gate, observable, state)

    return next(steps for steps in count(1) if error(steps) <= tolerance)


def _hamiltonian_of(model):
    if model == _TILTED:
        terms = [("ZZ", [q, q + 1], 1) for q in range(99)]
        terms += [("Z", [q], 0.5) for q in range(100)]
        terms += [("X", [q], 1) for q in range(100)]
        return SparsePauliOp.from_sparse_list(terms, 100)
    return ising(model) if isinstance(model, int) else load(model)


def problem_of(name):
    """Return a row's Hamiltonian, time and tolerance, and the keywords of its claim."""
    model, time, strings, pattern, tolerance = ROWS[name]
    hamiltonian = _hamiltonian_of(model)
    width = hamiltonian.num_qubits
    formula = LieTrotter() if "Lie" in name else SuzukiTrotter(2)
    observable = local(width, *strings)
    state = pattern and pattern * (width // len(pattern))
    claim = {"formula": formula, "observable": observable, "initial_state": state}
    return (hamiltonian, time, tolerance), claim


def _row(name):
    (hamiltonian, time, tolerance), claim = problem_of(name)
    model, _, _, pattern, _ = ROWS[name]
    formula, observable, state = claim["formula"], claim["observable"], claim["initial_state"]
    estimate, seconds = timed(estimate_steps, hamiltonian, time, tolerance, **claim)
    cone = Certifier(
        pattern_of(formula, hamiltonian).formula,
        estimate.certificate._claim,
        provers=[LightConeProver],
    )
    is_solvable = model == "tfim100"
    return (
        name,
        estimate_steps(hamiltonian, time, tolerance / 2, formula=formula).steps,
        estimate_steps(hamiltonian, time, tolerance, effort="fast", **claim).steps,
        fewest_steps(cone, tolerance).steps,
        estimate.steps,
        _true_minimum(hamiltonian, time, observable, pattern, tolerance) if is_solvable else "-",
        estimate.certificate.prover,
        upward(estimate.bound),
        f"{verify(estimate).error:.2e}" if state and time < 5 else "-",
        f"{seconds:.0f}",
    )


def observables():
    yield (
        *("row", "whole operator", "fast", "light cone alone", "tight", "true"),
        *("prover", "bound", "on Aer", "seconds", "peak GB"),
    )
    for name in ROWS:
        row, memory = in_fresh_process(_row, name)
        yield *row, f"{memory:.1f}"


TABLES = {"observables": observables}
