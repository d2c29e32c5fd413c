"""No bound under a drive may be below the true error. Each prover is tried alone."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit.quantum_info import SparsePauliOp, Statevector, random_statevector
from scipy.linalg import expm

from qiskit_bch import estimate_steps
from qiskit_bch._algebra.pauli.convert import to_skew_hermitian
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.symbolic import SymbolicAlgebra
from qiskit_bch._certificates.driven import expansion
from qiskit_bch._certificates.driven.expansion import DrivenExpansionProver
from qiskit_bch._certificates.driven.norms import NormCurve
from qiskit_bch._certificates.driven.recurrence import Basis, expand
from qiskit_bch._certificates.driven.survey import survey_of
from qiskit_bch._inputs.claims import evolution_of
from qiskit_bch._numerics.work import SECOND, Budget
from qiskit_bch._simulation import DenseMatrices, StateVectors, taylor
from qiskit_bch._simulation.simulator import Subject
from qiskit_bch._workspace import Workspace
from tests.driven.models import driven_hamiltonians
from tests.driven.oracles import chain, chain_error, error_of, t, time_ordered
from tests.driven.proving import Case

X, Y, Z = map(SparsePauliOp, "XYZ")
METHODS = ["Lie", "Strang", "Omelyan 2", "Suzuki 4"]
# Legendre's polynomials on [0, 1], which one step's quadratic takes for zero.
CUBIC, QUARTIC = 20 * t**3 - 30 * t**2 + 12 * t - 1, 70 * t**4 - 140 * t**3 + 90 * t**2 - 20 * t + 1


@settings(max_examples=8)
@given(
    driven_hamiltonians(),
    st.sampled_from([0.4, -0.7, 1.5]),
    st.sampled_from(METHODS),
    st.sampled_from(["spectral", "frobenius"]),
    st.sampled_from(["fast", "tight"]),
)
def test_the_expansion_bounds_random_schedules(hamiltonian, time, method, norm, effort):
    effort = "fast" if method == "Suzuki 4" else effort
    case = Case(hamiltonian, time, method, DrivenExpansionProver, effort, norm=norm)
    (exact,) = time_ordered(hamiltonian, [time])
    for reps in 4, 13:
        assert error_of(case.circuit(reps), exact, norm) <= case.certificate(reps).bound + 1e-10


@pytest.mark.parametrize(
    ("hamiltonian", "time", "method", "reps", "slack"),
    [
        # Each is dominated by one part of the bound, and is nearly sharp.
        pytest.param(X * (1 + t) + Z, 0.1, "Lie", 3, 1.1, id="leading term"),
        pytest.param(X * (0.1 - t) + Z, 0.1, "Lie", 1, 1.1, id="higher terms"),
        pytest.param(X * CUBIC + Z * QUARTIC, 1, "Lie", 1, 60, id="missed"),
        pytest.param(X * t + Z, 0.3, "Strang", 3, 1.15, id="leading term, symmetric"),
        pytest.param(X * (3 * t).sin() + Z, 0.3, "Suzuki 4", 2, 1.3, id="order 4"),
        pytest.param(X * (t / 20).cos() + Z, 3.3, "Lie", 150, 1.6, id="ends"),
        pytest.param(X * (6 * t).cos() / 100 + 3 * Z, 3.0, "Strang", 3, np.inf, id="resonance"),
        pytest.param(X * abs(t - 0.7) + Y * t**0.5, 1.0, "Strang", 9, 3, id="kinks"),
        pytest.param(X * (t - 0.7).sign() + Z, 1.0, "Strang", 9, 2, id="jump"),
    ],
)
def test_the_expansion_is_nearly_sharp(hamiltonian, time, method, reps, slack):
    case = Case(hamiltonian, time, method, DrivenExpansionProver)
    error = error_of(case.circuit(reps), time_ordered(hamiltonian, [time])[0])
    assert error <= case.certificate(reps).bound <= slack * error


@pytest.mark.parametrize("method", ["Lie", "Strang"])
@pytest.mark.parametrize("conjugated", [False, True])
def test_each_depth_bounds_one_step(method, conjugated):
    """The shallowest expansions are all remainder, and the deepest nearly exact."""
    hamiltonian, time = X * (1 + 3 * t) + Z * (1 - t**2), 0.1
    case = Case(hamiltonian, time, method, DrivenExpansionProver)
    formula, steps = case.formula, case.formula.steps(1)
    step, variables, basis = case.beginnings(1)[0], formula.variables_of(steps), None
    if conjugated:
        strings = evolution_of(Y * t + Z, 1.0, time_parameter=t).drive.strings
        basis = Basis(formula.order, strings, np.eye(2))
        before, after = np.array([[3e-3, -1e-3], [2e-3, 1e-3]])
        variables = np.vstack([variables, *(after + before) / 2, *(after - before) / 2])
        sums = (PauliSum(1, strings.with_coeffs(each)) for each in (-before, after))
        undo, redo = (expm(to_skew_hermitian(each).to_matrix()) for each in sums)
        step = redo @ step @ undo
    error = error_of(step, time_ordered(hamiltonian, [time])[0])
    for depth in range(formula.order, 7):
        terms, remainder, *_ = expand(formula, depth, "frobenius", Budget(), basis)
        sizes = [NormCurve(term, "frobenius").at(variables)[0] for term in terms.values()]
        assert error <= sum(sizes) + remainder.at(variables)[0]
    assert sum(sizes) + remainder.at(variables)[0] <= 1.35 * error


@pytest.mark.parametrize(("method", "ratio"), [("Lie", 1.2), ("Strang", 1.7)])
@pytest.mark.parametrize("is_cheap", [False, True])
def test_the_remainder_alone_is_nearly_sharp(method, ratio, is_cheap, monkeypatch):
    monkeypatch.setattr(SymbolicAlgebra, "is_cheap", lambda *_: is_cheap)
    hamiltonian = X * (1 + t) + Z * 30
    case = Case(hamiltonian, 1e-3, method, DrivenExpansionProver)
    formula = case.formula
    result = expand(formula, formula.order, "spectral", Budget())
    (bound,) = result.remainder.at(formula.variables_of(formula.steps(1)))
    error = error_of(case.circuit(1), time_ordered(hamiltonian, [1e-3])[0])
    assert not result.terms
    assert error <= bound <= (ratio + 4 * (method == "Strang")) * error


def test_the_remainder_holds_what_no_term_does():
    case = Case(X * t, 1.0, "Lie", DrivenExpansionProver)
    formula, variables = case.formula, case.formula.variables_of(case.formula.steps(1))
    # At depth 1 the slope fits on neither side, and each integrates it to 1/2.
    assert expand(formula, 1, "spectral", Budget()).remainder.at(variables) == pytest.approx(1)
    # Each W is taken as two factors, which miss it by half of ‖[0.01 Y, 0.02 Z]‖.
    basis = Basis(1, evolution_of(Y * t + Z, 1.0, time_parameter=t).drive.strings, np.eye(2))
    variables = np.vstack([0 * variables, [[0.01], [0], [0], [0.02]]])
    remainder = expand(formula, 6, "spectral", Budget(), basis).remainder.at(variables)
    assert remainder == pytest.approx(4e-4, rel=1e-3)


def test_a_stepwise_sum_stops_at_its_worst_edge():
    case = Case(X * t + Z, 1.0, "Lie", DrivenExpansionProver, stepwise=True)
    workspace = Workspace("fast")
    survey = survey_of(case.formula, "spectral", workspace)
    ladder = expansion._Ladder(survey, case.claim, workspace, False)
    parts = ladder._added({"steps": np.ones(3)}, np.array([0.5, 0, 7, 0]))
    assert parts == {"steps": 2, expansion.ENDS: 7.5}


def test_norms_between_anchors_are_bounded():
    formula = Case(chain(4, (3 * t).cos(), 1 + t), 2.0, "Strang", DrivenExpansionProver).formula
    term = expand(formula, 3, "spectral", Budget()).terms[3]
    variables = formula.variables_of(formula.steps(30))
    matrices = [to_skew_hermitian(term.at(m)).to_matrix() for m in term.monomials(variables).T]
    exact = np.linalg.norm(matrices, 2, axis=(1, 2))
    for anchors, slack in (1, 3), (3, 2), (24, 1.03):
        bounds = NormCurve(term, "spectral", variables, anchors, SECOND).at(variables)
        assert (exact <= bounds).all()
        assert bounds.sum() <= slack * exact.sum()


def test_what_the_polynomials_miss_is_counted():
    # The drive is resonant, and far too fast for one step's polynomial to see.
    hamiltonian, time = X * (40 * t).cos() / 1000 + Z * 20, 1.0
    case = Case(hamiltonian, time, "Strang", DrivenExpansionProver)
    error = error_of(case.circuit(1), time_ordered(hamiltonian, [time])[0])
    assert (
        0.9 * error
        <= expansion.schedule_error(
            case.formula, case.formula.steps(1), expansion.busy_strings(case.formula.drive)
        )
        <= 1.5 * error
    )


@settings(max_examples=8)
@given(driven_hamiltonians(), st.sampled_from([0.6, -1.2]), st.sampled_from(METHODS), st.data())
def test_simulations_find_the_true_error(hamiltonian, time, method, data):
    width, (exact,) = hamiltonian.num_qubits, time_ordered(hamiltonian, [time])
    observable = SparsePauliOp(["Y" * width, "Z" * width], [1.5, -0.5])
    observable = data.draw(st.sampled_from([None, observable]))
    state, norm = data.draw(
        st.sampled_from(
            [(None, "spectral"), (None, "frobenius"), (random_statevector(2**width, 1), "spectral")]
        )
    )
    prover = DenseMatrices if state is None else StateVectors
    case = Case(
        hamiltonian, time, method, prover, norm=norm, observable=observable, initial_state=state
    )
    error = error_of(case.circuit(5), exact, norm, observable, state)
    assert error - 1e-11 <= case.certificate(5).bound <= error + 1e-8


def test_a_coarse_series_counts_its_defect(monkeypatch):
    hamiltonian = X * (3 * t).cos() + Z * t
    case = Case(hamiltonian, 1.0, "Lie", StateVectors, initial_state="0")
    simulator = StateVectors.open(case.formula, Subject(case.claim.state), Workspace())
    (exact,) = time_ordered(hamiltonian, [1.0])
    for name, coarse in ("_CUT", 1e-4), ("_NEGLIGIBLE", 1e-3):
        with monkeypatch.context() as patch:
            patch.setattr(taylor, name, coarse)
            (side,) = simulator.evolve(np.ones(1), Budget())
        ((state, bound),) = side.blocks
        assert 1e-7 < np.linalg.norm(state - exact[:, :1]) <= bound < 1e-2


@pytest.mark.parametrize("prover", [DrivenExpansionProver, StateVectors])
def test_a_stepwise_bound_covers_every_step(prover):
    # The first-order error returns to nearly nothing at the end.
    hamiltonian, time, reps = X * (1 + t / 100) + Z, np.pi / 2**0.5, 40
    claim = {"observable": X, "initial_state": "0"} if prover is StateVectors else {}
    case = Case(hamiltonian, time, "Lie", prover, stepwise=True, **claim)
    exact = time_ordered(hamiltonian, np.linspace(0, time, reps + 1)[1:])
    measured = {"observable": X, "state": Statevector.from_label("0")} if claim else {}
    errors = [
        error_of(*pair, **measured) for pair in zip(case.beginnings(reps), exact, strict=True)
    ]
    assert errors[-1] < max(errors) / 5
    assert max(errors) <= case.certificate(reps).bound <= (1.001 if claim else 1.5) * max(errors)


def test_a_long_chain_is_bounded_closely(monkeypatch, only_provers):
    only_provers(DrivenExpansionProver)
    monkeypatch.setattr(expansion, "_LEADING_ANCHORS", (8, 0.02 * SECOND))
    field, coupling = 1 + (5 * t).cos() / 2, 1
    result = estimate_steps(chain(34, field, coupling), 1.0, 1e-2, time_parameter=t)
    error = chain_error(result, 34, field, coupling)
    assert error <= result.bound <= min(1e-2, 2.2 * error)
    assert "cancellation across steps" in result.certificate.methods
