"""Words, adders and programs, each beside matrices that mpmath or SciPy multiply out."""

import math
from functools import reduce
from itertools import combinations

import mpmath
import numpy as np
import pytest
import qiskit
from packaging.version import Version
from qiskit import QuantumCircuit, synthesis
from qiskit.quantum_info import SparsePauliOp
from scipy.linalg import expm

from qiskit_bch._algebra.pauli.hamiltonian import Hamiltonian
from qiskit_bch._formulas.recipes import Recipe
from qiskit_bch._formulas.rotations import rotations_of, string_bits
from qiskit_bch._targets.clifford_t import words
from qiskit_bch._targets.clifford_t.hamming import shared
from qiskit_bch._targets.clifford_t.program import Program
from qiskit_bch._targets.clifford_t.turns import IDENTITY, String, Turn

PanicException = type("PanicException", (BaseException,), {})
needs_gridsynth = pytest.mark.skipif(not hasattr(synthesis, "gridsynth_rz"), reason="Qiskit 2.2")


def true_error(word, angle):
    with mpmath.workdps(80):
        phases = {"t": 1, "s": 2, "sdg": -2, "tdg": -1}
        gates = {x: mpmath.diag([1, mpmath.expjpi(k / 4)]) for x, k in phases.items()}
        gates["h"] = mpmath.matrix([[1, 1], [1, -1]]) / mpmath.sqrt(2)
        gates["x"] = mpmath.matrix([[0, 1], [1, 0]])
        product = mpmath.eye(2) * mpmath.expjpi(word.eighths / 8)
        for name in word.gates:
            product = gates[name] * product
        wanted = mpmath.diag([mpmath.expj(-angle / 2), mpmath.expj(angle / 2)])
        return max(mpmath.svd_c(product - wanted, compute_uv=False))


@needs_gridsynth
@pytest.mark.parametrize(
    ("angle", "precision"), [(0.3, 0.2), (2.9, 1e-3), (1e-5, 1e-9), (777.7, 1e-12), (1e-4, 1e-19)]
)
def test_a_word_errs_by_what_was_measured(angle, precision):
    word = words.word_within(angle, precision)
    for each, turn in (word, angle), (word.inverse(), -angle):
        truth = true_error(each, turn)
        assert truth <= word.error <= min(precision, truth * (1 + 1e-14))


def test_a_wrong_phase_is_measured_too():
    word = words.measured(("t",), 0, 0.3)
    assert word.error == pytest.approx(float(true_error(word, 0.3)), rel=1e-14)
    assert word.error > 0.39


@pytest.mark.parametrize("power", range(1, 18))
def test_multiples_of_a_quarter_pi_are_exact(power):
    word = words.word_within(power * math.pi / 4, 1.0)
    assert word.t_gates == power % 2
    assert true_error(word, power * math.pi / 4) <= word.error < 1e-15


@needs_gridsynth
def test_a_panic_or_a_poor_word_leads_to_another_try(monkeypatch):
    honest, asked = synthesis.gridsynth_rz, []

    def unreliable(angle, epsilon):
        asked.append(epsilon)
        if len(asked) == 1 or angle == 0.2:
            raise PanicException
        return QuantumCircuit(1) if len(asked) == 2 else honest(angle, epsilon)

    words._from_gridsynth.cache_clear()
    monkeypatch.setattr(synthesis, "gridsynth_rz", unreliable)
    assert true_error(words.word_within(0.3, 1e-4), 0.3) <= 1e-4
    assert len(asked) >= 3
    with pytest.raises(ValueError, match=r"found no gates within 1.0e-04 of Rz\(0.2\)"):
        words.word_within(0.2, 1e-4)
    words._from_gridsynth.cache_clear()


@pytest.mark.skipif(Version(qiskit.__version__) < Version("2.5"), reason="it cannot forget")
def test_a_word_does_not_depend_on_earlier_ones():
    angles, found = np.linspace(0.01, 0.4, 20).tolist(), []
    for order in angles, angles[::-1]:
        words._from_gridsynth.cache_clear()
        found.append({angle: words.word_within(angle, 1e-8) for angle in order})
    assert found[0] == found[1]


def matrix_of(rotations, width):
    product = np.eye(2**width, dtype=complex)
    for letters, qubits, angle in rotations:
        string = SparsePauliOp.from_sparse_list([(letters, qubits, 1)], width).to_matrix(
            sparse=True
        )
        product = math.cos(angle / 2) * product - 1j * math.sin(angle / 2) * (string @ product)
    return product


BATCHES = {
    "fields": [("X", (q,)) for q in range(4)],
    "dependent": [("ZZ", pair) for pair in combinations(range(4), 2)],
    "exchange": [(2 * p, pair) for pair in ((0, 1), (2, 3)) for p in "XYZ"],
    "excitation": [(p, (0, 1, 2, 3)) for p in ("XXYY", "YYXX", "XYYX", "YXXY", "XXXX", "YYYY")],
}


@pytest.mark.parametrize("ancillas", [1, 2, 4])
@pytest.mark.parametrize("name", BATCHES)
def test_adders_keep_the_product_and_return_the_ancillas(name, ancillas):
    for seed in range(3):
        signs = np.random.default_rng(seed).choice([-1, 1], len(BATCHES[name]))
        rotations = [(*label, 0.37 * s) for label, s in zip(BATCHES[name], signs, strict=True)]
        turns = [Turn(String(*string_bits(p, q)), angle) for p, q, angle in rotations]
        found = shared(turns, range(4, 4 + ancillas))
        ours = matrix_of([(*x.string.label(), x.angle) for x in found], 4 + ancillas)
        np.testing.assert_allclose(ours[:16, :16], matrix_of(rotations, 4), atol=1e-13)
        assert sum(not x.in_adder and x.string != IDENTITY for x in found) < len(turns)


@pytest.mark.parametrize("count", [3, 7, 8, 50, 100])
def test_a_weight_takes_a_rotation_for_each_binary_digit(count):
    found = shared([Turn(String(1 << q), 0.1) for q in range(count)], range(count, 2 * count))
    assert sum(not x.in_adder and x.string != IDENTITY for x in found) == count.bit_length()
    assert sum(x.in_adder for x in found) <= 8 * (count - count.bit_count())


HOPPING = [(p, bond, 0.8) for bond in ([0, 1], [1, 2]) for p in ("XX", "YY")]
FIELD = [("Z", [q], 0.45) for q in range(3)]


@pytest.mark.parametrize(
    ("terms", "lone_z"),
    [
        (HOPPING + FIELD, 3),
        (HOPPING[:3] + FIELD, 12),
        (HOPPING + FIELD[:2] + [("Z", [2], 0.46)], 15),
        (HOPPING + FIELD[:2], 8),
    ],
    ids=["conserved", "not conserved", "not uniform", "not everywhere"],
)
def test_only_a_conserved_field_is_applied_once(terms, lone_z):
    hamiltonian = Hamiltonian.of(SparsePauliOp.from_sparse_list(terms, 3))
    formula = Recipe("Strang", "by pair").build(hamiltonian)
    program = Program.of(formula, 0.9, 5, 0)
    ours = [(*x.string.label(), x.angle) for turns, n in program.pieces for x in turns * n]
    plain = [x for rotations, n in rotations_of(formula, 0.9, 5, False) for x in rotations * n]
    np.testing.assert_allclose(matrix_of(ours, 3), matrix_of(plain, 3), atol=1e-13)
    found = sum(letters == "Z" for letters, _, _ in ours)
    assert found == 3 if lone_z == 3 else found >= lone_z


def test_angles_that_are_made_equal_are_charged():
    gap = 2.0**-49
    hamiltonian = SparsePauliOp(["IX", "XI"], [1, 1 - gap])
    program = Program.of(Recipe("Strang").build(Hamiltonian.of(hamiltonian)), 1024.0, 1, 0)
    assert list(program.angles.values()) == [2]
    assert 1024 * gap <= program.rounding < 1.01 * 1024 * gap


def test_rotations_merge_across_those_that_commute():
    hamiltonian = SparsePauliOp(["ZZ", "IZ", "IX"], [0.3, 0.5, 0.7])
    parts = [hamiltonian[:1], hamiltonian[2:], SparsePauliOp("ZI", 0.2), hamiltonian[1:2]]
    formula = Recipe("Strang").build(Hamiltonian.of(parts))
    (piece,) = Program.of(formula, 1.0, 1, 0).pieces
    assert [x.angle for x in piece.turns if x.string == String(0, 2)] == [pytest.approx(0.4)]
    factors = [expm(-0.5j * part.to_matrix()) for part in (*parts, *reversed(parts))]
    ours = matrix_of([(*x.string.label(), x.angle) for x in piece.turns], 2)
    np.testing.assert_allclose(ours, reduce(np.matmul, factors), atol=1e-13)
