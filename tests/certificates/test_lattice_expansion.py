"""The expansion on a lattice's patterns, against the general engine and against matrices."""

import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit.quantum_info import SparsePauliOp
from qiskit.synthesis import LieTrotter, SuzukiTrotter
from scipy.linalg import expm

from qiskit_bch import ZassenhausSynthesis, certify, estimate_steps
from qiskit_bch._algebra.pauli.algebra import PauliAlgebra
from qiskit_bch._algebra.pauli.convert import labels_of, to_skew_hermitian
from qiskit_bch._algebra.pauli.lattice.deferred import PeriodicSum
from qiskit_bch._algebra.pauli.lattice.tilings import Line, Torus
from qiskit_bch._algebra.pauli.lattice.translations import Translations
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._certificates import prove
from qiskit_bch._certificates.expansion import conjugator, lattice_run, limits, recurrence, tiling
from qiskit_bch._certificates.expansion.expander import Expander
from qiskit_bch._certificates.expansion.prover import ExpansionProver
from qiskit_bch._certificates.expansion.recurrence import Conjugator, expand
from qiskit_bch._formulas.recipes import Recipe
from qiskit_bch._numerics.work import Budget
from qiskit_bch._syntheses.probing import formula_of, with_reps
from qiskit_bch._syntheses.synthesis import RecipeSynthesis
from qiskit_bch._workspace import Workspace
from tests.models import embedded, heisenberg, ising, operators
from tests.observables.test_light_cone import packed
from tests.oracles import evolution, free_fermion_error, true_error

FOLDED = RecipeSynthesis(Recipe("Omelyan 4", "by pair", "costliest at the ends", True))
SYNTHESES = [
    LieTrotter(),
    SuzukiTrotter(2),
    SuzukiTrotter(4),
    ZassenhausSynthesis(3),
    ZassenhausSynthesis(4, symmetric=True),
    FOLDED,
]


def torus(width, height, couplings, fields):
    """Matchings of even bonds and of odd ones, across and then down; then the fields."""
    terms = []
    for right, down in (1, 0), (0, 1):
        length = width if right else height
        for parity in range(min(length - 1, 2)):
            for x, y in np.ndindex(width, height):
                if (x if right else y) % 2 == parity:
                    bond = [x + width * y, (x + right) % width + width * ((y + down) % height)]
                    terms += [(letters, bond, c) for letters, c in couplings.items()]
    terms += [(letter, [q], c) for letter, c in fields.items() for q in range(width * height)]
    return SparsePauliOp.from_sparse_list(terms, width * height)


def expand_on(chosen, formula, depth, norm="spectral", conjugation=None):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(recurrence, "choose_tiling", lambda *_: chosen)
        return expand(formula, formula.kernel, depth, norm, Budget(), conjugation)


def assert_same_terms(ours, theirs):
    for a, b in zip(ours.terms, theirs.terms, strict=True):
        algebra = PauliAlgebra(a.num_qubits)
        gap = algebra.add(algebra.add(algebra.zero(), a), b, -1)
        assert gap.one_norm() <= gap.rounding < 1e-7
        assert a.one_norm() >= np.abs(a.coeffs).sum()


@pytest.mark.parametrize("synthesis", SYNTHESES)
@pytest.mark.parametrize(
    ("hamiltonian", "line"),
    [
        (heisenberg(35) + SparsePauliOp("I" * 35), Line(35, 2, 3)),
        (torus(34, 1, {"ZZ": 1}, {"X": 0.7, "Z": 0.2}), Line(34, 3, 12)),
        (torus(4, 2, {"ZZ": 1}, {"X": 0.7}), Line(8, 8, 0)),
    ],
)
def test_a_line_gives_the_terms_of_the_general_engine(hamiltonian, line, synthesis):
    formula = formula_of(synthesis, hamiltonian)
    assert_same_terms(expand_on(line, formula, 4), expand_on(None, formula, 4))


@pytest.mark.parametrize("size", [(4, 1), (4, 2), (6, 6)])
@pytest.mark.parametrize("synthesis", SYNTHESES[:2])
def test_a_torus_does_too_where_strings_wrap_around_or_are_fixed(size, synthesis):
    formula = formula_of(synthesis, torus(*size, {"XX": 1, "ZZ": 0.6}, {"Z": 0.3}))
    translations = Translations(*size, 2, min(2, size[1]))
    k = Conjugator(2, formula.kernel.layers[0].strings.scaled(0.1))
    ours, theirs = (expand_on(t, formula, 4, conjugation=k) for t in (Torus(translations), None))
    assert_same_terms(ours, theirs)
    assert ours.tails[4] == pytest.approx(theirs.tails[4], rel=1e-9)


def true_remainder(formula, expansion, s):
    """M(s) less its Taylor polynomial, from matrices."""

    def matrix(x):
        return to_skew_hermitian(PauliSum(x.num_qubits, x.terms)).to_matrix()

    step = formula.kernel
    layers = [*formula.frame, *step.layers]
    layers += [] if step.symmetric else [layer.mirrored() for layer in reversed(formula.frame)]
    derivative = -matrix(formula.generator) * step.span / (1 + step.symmetric)
    for degree, factor in (factor for layer in layers for factor in layer.factors()):
        turn = expm(s**degree * (x := matrix(factor)))
        derivative = degree * s ** (degree - 1) * x + turn @ derivative @ turn.conj().T
    return derivative - sum(s**j * matrix(term) for j, term in enumerate(expansion.terms))


@pytest.fixture(params=["formed", "weighed", "by Horner's rule"])
def each_kind_of_tail(request, monkeypatch):
    monkeypatch.setattr(lattice_run, "_COMBINED_VALUES", 1e9 * (request.param == "formed"))
    monkeypatch.setattr(lattice_run, "_HORNER_LAYERS", 1e9 * (request.param == "weighed"))


@pytest.mark.usefixtures("each_kind_of_tail")
@settings(max_examples=12)
@given(
    st.sampled_from(SYNTHESES),
    st.integers(3, 5),
    st.sampled_from([0.02, -0.3, 1.5]),
    st.sampled_from(["spectral", "frobenius"]),
)
def test_the_tails_bound_the_true_remainder(synthesis, depth, s, norm):
    formula = formula_of(synthesis, heisenberg(4, seed=depth))
    expansion = expand_on(Line(4, 2, 2), formula, depth, norm)
    remainder = true_remainder(formula, expansion, s)
    size = np.linalg.norm(remainder, 2) if norm == "spectral" else np.linalg.norm(remainder) / 4
    assert size <= sum(c * abs(s) ** power for power, c in expansion.tails.items()) + 1e-13


def fields(x, z):
    """Four equal spins, on which a bracket is twice a cross product, and weighing loses nothing."""
    terms = [(letter, [q], c) for letter, c in (("X", x), ("Z", z)) for q in range(4)]
    return SparsePauliOp.from_sparse_list(terms, 4)


FOUR_SPINS = Line(4, 1, 1), Torus(Translations(4, 1, 1, 1))


@pytest.mark.usefixtures("each_kind_of_tail")
@pytest.mark.parametrize("chosen", FOUR_SPINS)
@pytest.mark.parametrize(("order", "depth"), [(2, 3), (2, 5), (4, 3), (4, 4)])
def test_the_tails_are_at_least_their_integral_and_not_much_more(order, depth, chosen):
    formula = formula_of(SuzukiTrotter(order), fields(1, 0.8))
    terms, integral, chords = np.zeros((depth, 3)), 0.0, 0.0
    terms[0] = -np.array([1, 0, 0.8]) / 2
    for layer in formula.kernel.layers:
        axis = "XYZ".index(labels_of(layer.strings.terms)[0][0])
        x = np.eye(3)[axis] * layer.coeffs[1][0]
        ad = 2 * np.cross(x, np.eye(3)).T
        series = [np.linalg.matrix_power(ad, k) / math.factorial(k) for k in range(depth)]
        for sigma in np.linspace(0.005, 0.995, 100):
            last = sum(sigma**k * series[k] @ terms[-1 - k] for k in range(depth))
            integral += 4 * np.abs(ad @ last).sum() / 100
        bends = [(1 / 2 - 1 / (k + 1)) * series[k] @ terms[-1 - k] for k in range(2, depth)]
        ends = terms[-1] / 2, sum(series[k] @ terms[-1 - k] for k in range(depth)) / 2
        chords += 4 * sum(np.abs(ad @ y).sum() for y in (*ends, *bends))
        terms = np.array(
            [sum(series[k] @ terms[j - k] for k in range(j + 1)) for j in range(depth)]
        )
        terms[0] += x
    tail = expand_on(chosen, formula, depth).tails[depth]
    assert integral <= tail <= 2 * integral
    if lattice_run._HORNER_LAYERS == lattice_run._COMBINED_VALUES == 0:
        assert tail == pytest.approx(chords)


@pytest.mark.parametrize("norm", ["spectral", "frobenius"])
@pytest.mark.parametrize("chosen", FOUR_SPINS)
@pytest.mark.parametrize("combined", [0, 1e9])
def test_no_tail_of_a_correction_is_below_the_general_engines(combined, chosen, norm, monkeypatch):
    monkeypatch.setattr(lattice_run, "_COMBINED_VALUES", combined)
    monkeypatch.setattr(lattice_run, "_HORNER_LAYERS", 1e9)  # It merges tails, and can be lower.
    formula = formula_of(ZassenhausSynthesis(5), fields(1, 0.8))
    ours, theirs = (expand_on(each, formula, 3, norm).tails for each in (chosen, None))
    assert all(ours[power] >= (1 - 1e-9) * size for power, size in theirs.items())


@pytest.mark.parametrize(
    ("hamiltonian", "expected"),
    [
        (torus(6, 8, {"XX": 1, "ZZ": 1}, {}), Translations(6, 8, 2, 2)),
        (torus(40, 1, {"ZZ": 1}, {"X": 1}), Translations(40, 1, 1, 1)),
        (torus(40, 1, {"ZZ": 1}, {"X": 1}) + 1e-15 * SparsePauliOp("X" + "I" * 39), None),
        (ising(40), None),
    ],
)
def test_only_exact_translations_are_found(hamiltonian, expected):
    formula = formula_of(SuzukiTrotter(2), hamiltonian)
    assert tiling.translations_of(formula, formula.kernel) == expected


def test_an_invariant_lattice_pays_for_one_cell():
    budgets = Budget(), Budget()
    for length, budget in zip((40, 400), budgets, strict=True):
        formula = formula_of(SuzukiTrotter(4), torus(length, 1, {"XX": 1, "YY": 1, "ZZ": 1}, {}))
        assert isinstance(
            expand(formula, formula.kernel, 7, "spectral", budget).terms[6], PeriodicSum
        )
    assert budgets[1].spent < 1.2 * budgets[0].spent


def test_a_norm_shared_between_rungs_counts_their_difference():
    formula = formula_of(SuzukiTrotter(2), fields(1, 1))
    expander = Expander(formula, formula.kernel, "spectral", Workspace())
    x = formula.kernel.layers[0].strings
    first, second = (expander.norm_of(x.scaled(s), 1e6).value for s in (1, 1 + 5e-9))
    assert second / first - 1 == pytest.approx(5e-9, rel=1e-3)


def test_a_periodic_sum_that_was_added_to_is_not_taken_for_its_cell():
    """Turning one Z into an X keeps the cell and the 1-norm, and raises the norm."""
    formula = formula_of(SuzukiTrotter(2), fields(1, 1))
    expander = Expander(formula, formula.kernel, "spectral", Workspace())
    translations = Translations(4, 1, 1, 1)
    cell = packed(SparsePauliOp(["IIIX", "IIIZ"]))
    intact, changed = PeriodicSum(cell, translations), PeriodicSum(cell, translations)
    changed.add_terms(packed(SparsePauliOp(["IIIZ", "IIIX"], [-1, 1])).terms, 1.0)
    for x in intact, changed:
        true = np.linalg.norm(to_skew_hermitian(x).to_matrix(), 2)
        assert true <= expander.norm_of(x, 1e7).value <= 1.01 * true


def test_rounding_covers_the_distance_from_exact_fractions():
    formula, exact = formula_of(SuzukiTrotter(4), fields(1, 0.7)), np.zeros((4, 3), object)
    exact[0] = [Fraction(-1, 2), 0, -Fraction(0.7) / 2]
    for layer in formula.kernel.layers:
        axis, x = "XYZ".index(labels_of(layer.strings.terms)[0][0]), Fraction(layer.coeffs[1][0])
        ad = 2 * x * np.cross(np.eye(3, dtype=int)[axis], np.eye(3, dtype=int)).T.astype(object)
        series = [np.linalg.matrix_power(ad, k) * Fraction(1, math.factorial(k)) for k in range(4)]
        exact = np.array([sum(series[k] @ exact[j - k] for k in range(j + 1)) for j in range(4)])
        exact[0, axis] += x
    for term, truth in zip(expand_on(FOUR_SPINS[0], formula, 4).terms, exact, strict=True):
        found = dict(zip(labels_of(term.terms), map(Fraction, term.coeffs), strict=True))
        gaps = [found.get((p, (q,)), 0) - truth[k] for k, p in enumerate("XYZ") for q in range(4)]
        assert 0 < sum(map(abs, gaps)) <= term.rounding < 1e-12
    ours, theirs = (expand_on(each, formula, 4).terms[0] for each in (FOUR_SPINS[0], None))
    assert ours.rounding == pytest.approx(theirs.rounding, rel=0.1, abs=0)


def test_a_ring_is_bounded_like_its_dimers(only_provers):
    """Dimers have a known error at any size. One cell is expanded, fitted and windowed."""
    only_provers(ExpansionProver)
    dimer = SparsePauliOp(["ZZ", "XI", "IX"])
    dimers = sum(dimer.apply_layout([q, q + 1], 40) for q in range(0, 40, 2))
    synthesis = SuzukiTrotter(4, 40)
    error = 20 * true_error(evolution(dimer, 5, synthesis))
    assert 0.999 * error <= certify(evolution(dimers, 5, synthesis)).bound <= 1.6 * error


@settings(max_examples=15)
@given(operators(max_terms=4), st.sampled_from([4, 6]), st.booleans(), st.data())
def test_whole_certificates_hold_on_small_rings(cell, width, is_invariant, data):
    copies = [
        embedded(cell, np.arange(q, q + cell.num_qubits) % width, width) for q in range(0, width, 2)
    ]
    hamiltonian = sum(copy * (1 if is_invariant else 1 + k / 3) for k, copy in enumerate(copies))
    hamiltonian = hamiltonian / max(1, np.abs(cell.coeffs).sum())
    synthesis = with_reps(
        data.draw(st.sampled_from(SYNTHESES)), data.draw(st.sampled_from([1, 5, 12]))
    )
    gate = evolution(hamiltonian, data.draw(st.sampled_from([0.2, -1, 6])), synthesis)
    norm = data.draw(st.sampled_from(["spectral", "frobenius"]))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(prove, "PROVERS", (ExpansionProver,))
        patch.setattr(tiling, "_LEAST_QUBITS", 1)
        patch.setattr(limits, "LATTICE_LADDER_WORK", 5e7)
        patch.setattr(limits, "LATTICE_FIRST_RUNG_WORK", 1e8)
        assert true_error(gate, norm) - 1e-13 <= certify(gate, norm=norm).bound


def test_order_six_at_long_steps_is_near_the_truth(only_provers):
    only_provers(ExpansionProver)
    hamiltonian = ising(14, seed=2)
    synthesis = RecipeSynthesis(Recipe("Malezic-Ostmeyer 6", "by pair", "forward", True))
    estimate = estimate_steps(hamiltonian, 10, 1e-3, formula=synthesis)
    error = free_fermion_error(evolution(hamiltonian, 10, estimate.synthesis))
    assert error <= estimate.bound <= 1.4**6 * error


@pytest.mark.parametrize(
    ("module", "limit"),
    [
        (limits, "CONJUGATION_WORK"),
        (limits, "LATTICE_FIRST_RUNG_WORK"),
        (conjugator, "_WORK"),
        (conjugator, "_MAX_PAIRS"),
    ],
)
def test_every_limit_that_loosens_a_bound_is_reported(module, limit, monkeypatch, only_provers):
    only_provers(ExpansionProver)
    monkeypatch.setattr(limits, "LEADING_NORM_WORK", 1e7)
    monkeypatch.setattr(limits, "TRIAL_NORM_WORK", 1e7)
    gate = evolution(ising(11, seed=0), 10, SuzukiTrotter(2, 100))
    unhurried = certify(gate)
    monkeypatch.setattr(module, limit, 10)
    hurried = certify(gate)
    assert unhurried.bound < hurried.bound
    assert hurried.budget_exhausted
    assert not unhurried.budget_exhausted
