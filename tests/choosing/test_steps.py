import copy

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit.circuit import Parameter
from qiskit.quantum_info import Pauli, SparseObservable, SparsePauliOp
from qiskit.synthesis import LieTrotter, SuzukiTrotter

from qiskit_bch import ZassenhausSynthesis, certify, estimate_steps
from tests.models import X_PLUS_Z, heisenberg, hydrogen, ising, operators
from tests.oracles import distance, evolution, rotations_unitary
from tests.reference_data import SHARED, needs_shared, shared_hamiltonian

FORMULAS = [
    LieTrotter(),
    SuzukiTrotter(2),
    SuzukiTrotter(4),
    ZassenhausSynthesis(2),
    ZassenhausSynthesis(4, symmetric=True),
]


def with_reps(synthesis, reps):
    synthesis = copy.copy(synthesis)
    synthesis.reps = reps
    return synthesis


@settings(max_examples=30)
@given(
    operators(max_terms=4),
    st.sampled_from(FORMULAS),
    st.sampled_from([1e-1, 1e-3, 1e-5]),
    st.sampled_from(["fast", "tight"]),
)
def test_steps_are_the_fewest_that_certify_allows(hamiltonian, formula, tolerance, effort):
    estimate = estimate_steps(hamiltonian, 0.7, tolerance, formula=formula, effort=effort)

    def bound(reps):
        return certify(evolution(hamiltonian, 0.7, with_reps(formula, reps)), effort=effort).bound

    assert estimate.synthesis.reps == estimate.steps
    assert bound(estimate.steps) == estimate.bound <= tolerance
    assert all(bound(fewer) > tolerance for fewer in range(1, estimate.steps)[-2:])
    assert formula.reps == 1


@pytest.mark.parametrize("formula", FORMULAS)
def test_scaling_the_hamiltonian_against_time_changes_nothing(formula):
    hamiltonian = heisenberg(4)
    counts = {
        estimate_steps(c * hamiltonian, 2 / c, 1e-3, formula=formula).steps
        for c in (1, 1e-120, -3.7, 1e120)
    }
    assert len(counts) == 1


def test_a_tolerance_equal_to_a_bound_is_met_by_its_steps():
    for reps in range(2, 20):
        bound = certify(evolution(X_PLUS_Z, 1, SuzukiTrotter(2, reps))).bound
        assert estimate_steps(X_PLUS_Z, 1, bound).steps == reps
        assert estimate_steps(X_PLUS_Z, 1, np.nextafter(bound, 0)).steps == reps + 1


def test_a_trillion_steps_are_certified_without_being_built():
    bounds = [
        certify(evolution(ising(4), 1, LieTrotter(10**k)), effort="fast").bound for k in (6, 12)
    ]
    assert bounds[1] == pytest.approx(bounds[0] / 1e6, rel=0.05)


def childs_bound(hamiltonian, order):
    """The commutator bound of Childs et al. for t = 1 and one step, summed term by term."""
    sizes, paulis = np.abs(hamiltonian.coeffs), hamiltonian.paulis
    anti = np.array([paulis.anticommutes(pauli) for pauli in paulis])
    total = 0
    for k, j in zip(*np.nonzero(np.triu(anti)), strict=True):
        outer = sizes[k + 1 :] @ (anti[k] ^ anti[j])[k + 1 :]
        total += sizes[k] * sizes[j] * (1 if order == 1 else outer / 3 + sizes[k] / 6)
    return total


@given(operators(max_qubits=4, max_terms=10), st.sampled_from([1, 2]))
def test_fast_is_never_above_the_textbook_commutator_bound(hamiltonian, order):
    bound = certify(evolution(hamiltonian, 1, SuzukiTrotter(order, 100)), effort="fast").bound
    assert bound <= childs_bound(hamiltonian, order) / 100**order * (1 + 1e-9) + 1e-11


def test_every_kind_of_operator_gives_the_same_count():
    hamiltonian = hydrogen()
    kinds = hamiltonian, SparseObservable(hamiltonian), list(hamiltonian)
    assert len({estimate_steps(kind, 3, 1e-4).steps for kind in kinds}) == 1
    assert estimate_steps(Pauli("XY"), 3, 1e-4).steps == 1
    assert estimate_steps(SparseObservable.zero(2), 3, 1e-4).steps == 1


def test_term_order_matters():
    hamiltonian = SparsePauliOp(["X", "Z"], [1, 10])
    forward, backward = (
        estimate_steps(h, 1, 1e-3, effort="fast") for h in (hamiltonian, hamiltonian[::-1])
    )
    assert (forward.steps, backward.steps) == (188, 142)  # √(35 / 1e-3) and √(20 / 1e-3).


def test_frobenius_needs_fewer_steps_and_says_so():
    spectral, frobenius = (
        estimate_steps(ising(8), 1, 1e-3, norm=n) for n in ("spectral", "frobenius")
    )
    assert frobenius.steps < spectral.steps
    assert "frobenius" in str(frobenius)


def test_a_result_gives_an_account_of_itself():
    estimate = estimate_steps(X_PLUS_Z, 1, 1e-3)
    rows = dict(line.split("  ", 1) for line in str(estimate).splitlines())
    assert "SuzukiTrotter" in rows["formula"]
    assert int(rows["steps"]) == estimate.steps
    assert estimate.bound <= float(rows["bound"].split()[0]) < 1.001 * estimate.bound
    assert "spectral" in rows["norm"]
    assert next(iter(estimate.certificate.parts)) in rows["dominated by"]
    assert sum(estimate.certificate.parts.values()) == pytest.approx(estimate.bound)
    assert estimate._repr_html_().count("<tr>") == len(rows)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"hamiltonian": SparsePauliOp("X", 1 + 2j)}, r"hamiltonian must be Hermitian.*\(1\+2j\)"),
        ({"hamiltonian": SparsePauliOp("X", np.nan)}, "hamiltonian must have finite.*nan"),
        ({"hamiltonian": []}, "hamiltonian must hold"),
        ({"hamiltonian": [Pauli("X"), Pauli("XX")]}, r"one width, got \[1, 2\]"),
        ({"hamiltonian": np.eye(2)}, "hamiltonian must be a Pauli.*ndarray"),
        ({"time": np.inf}, "time must be a finite.*inf"),
        ({"time": 1e60}, r"time=1e\+60.*limit"),
        ({"time": 1j}, "time must be a finite real.*1j"),
        ({"time": Parameter("t")}, "time must be a number.*symbolic t"),
        ({"tolerance": 0}, "tolerance must be positive, got 0"),
        ({"tolerance": np.nan}, "tolerance must be a finite.*nan"),
        ({"tolerance": 1e-17}, "tolerance=1e-17 is below what double precision"),
        ({"norm": "trace"}, "norm must be one of.*'trace'"),
        ({"effort": "best"}, "effort must be one of.*'best'"),
        ({"formula": SuzukiTrotter(30)}, "order=30.*limit"),
    ],
)
def test_bad_input_names_the_argument_and_the_value(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        estimate_steps(**{"hamiltonian": X_PLUS_Z, "time": 1, "tolerance": 1e-3} | arguments)


@pytest.mark.parametrize("reps", [0, -1, 2.0])
def test_certify_refuses_bad_reps(reps):
    with pytest.raises(ValueError, match=f"reps must be an integer of at least 1, got {reps}"):
        certify(evolution(X_PLUS_Z, 1, SuzukiTrotter(2, reps)))


# Steps that qdk-chemistry 2.3.0 and NWQLib 1.0.3 ask for at orders 1 and 2, for t = 1 and 1e-3.
PEERS = {
    "h2": (144, 6),
    "tfim8": (14_000, 117),
    "mfim8": (18_900, 139),
    "ising3x3": (48_000, 295),
    "hubbard4": (26_000, 213),
    "heis8": (51_191, 311),
    "h4": (7_816, 77),
    "tfim100": (198_000, 445),
    "ising10x10": (720_000, 1_185),
    "hubbard50": (440_000, 897),
    "heis100": (787_662, 1_281),
    "heis1000": (8_006_615, 4_098),
    "lih": (8_842, 86),
    "h2o": (205_531, 895),
    "n2": (661_848, 2_831),
}


@needs_shared
@pytest.mark.parametrize("name", PEERS)
def test_fast_never_asks_for_more_than_the_peers(name):
    for order, steps in enumerate(PEERS[name], 1):
        formula = SuzukiTrotter(order)
        ours = estimate_steps(shared_hamiltonian(name), 1, 1e-3, formula=formula, effort="fast")
        assert ours.steps <= steps + 1


@needs_shared
@pytest.mark.parametrize(
    "name", sorted(p.name.split(".")[0] for p in SHARED.glob("hamiltonians/*"))
)
def test_every_reference_hamiltonian_gets_a_count_that_is_true(name):
    hamiltonian, time = shared_hamiltonian(name), 1e-4 if name.startswith("vib") else 1
    is_small = hamiltonian.num_qubits <= 10
    effort = "tight" if is_small and len(hamiltonian) < 1000 else "fast"
    estimate = estimate_steps(hamiltonian, time, 1e-3, effort=effort)
    assert estimate.bound <= 1e-3
    if is_small:
        step = evolution(hamiltonian, time / estimate.steps, SuzukiTrotter(2))
        unitary = rotations_unitary(step.synthesis.expand(step), hamiltonian.num_qubits)
        error = distance(np.linalg.matrix_power(unitary, estimate.steps), hamiltonian, time)
        assert error <= estimate.bound + 1e-12
