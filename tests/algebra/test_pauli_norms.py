"""Each bound on the spectral norm, against a dense eigensolver."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit.quantum_info import SparsePauliOp

from qiskit_bch._algebra.pauli.convert import to_skew_hermitian
from qiskit_bch._algebra.pauli.hamiltonian import Hamiltonian
from qiskit_bch._algebra.pauli.lattice.deferred import PeriodicSum
from qiskit_bch._algebra.pauli.lattice.translations import Translations
from qiskit_bch._algebra.pauli.norms import best_norm_bound, dense, windows
from qiskit_bch._algebra.pauli.norms.anticommuting import anticommuting_bound
from qiskit_bch._algebra.pauli.norms.dense import BlockForm
from qiskit_bch._algebra.pauli.norms.row_sums import row_sum_bound
from qiskit_bch._algebra.pauli.norms.windows import bound_with_width, window_spectra
from tests.models import embedded, heisenberg, ising, operators, random_operator

sums = st.one_of(
    operators(max_qubits=5, max_terms=12),
    st.builds(
        random_operator,
        st.integers(3, 7),
        st.integers(2, 60),
        st.integers(0, 1000),
        st.sampled_from([2, 3, None]),
    ),
    st.builds(heisenberg, st.integers(3, 7), st.integers(0, 1000)),
)
# Qubits on which to put a small sum: together, or across the blocks of a wide register.
placements = st.sampled_from([None, (30, 31, 32, 33, 34, 35, 36), (99, 0, 64, 31, 63, 32, 5)])


def packed(operator, qubits=None):
    if qubits:
        operator = embedded(operator, qubits[: operator.num_qubits], 100)
    return Hamiltonian.of(operator).generator()


def norm(operator):
    """The norm, less the eigensolver's own rounding."""
    top = np.abs(np.linalg.eigvalsh(operator.to_matrix())).max()
    return top - 1e-14 * np.abs(operator.coeffs).sum()


@given(sums)
def test_one_norm_and_two_norm(operator):
    matrix = operator.to_matrix()
    assert packed(operator).one_norm() >= norm(operator)
    frobenius = np.linalg.norm(matrix) / np.sqrt(len(matrix))
    assert packed(operator).two_norm() == pytest.approx(frobenius, abs=1e-12)


@given(sums)
def test_block_form_finds_both_ends_of_the_spectrum(operator):
    x = packed(operator)
    lowest, highest = BlockForm(x.terms.words, x.coeffs).spectrum_bounds()
    eigenvalues = np.linalg.eigvalsh(operator.to_matrix())
    assert eigenvalues[0] - 1e-9 <= lowest <= eigenvalues[0] + 1e-14
    assert eigenvalues[-1] - 1e-14 <= highest <= eigenvalues[-1] + 1e-9


@given(sums, placements)
def test_anticommuting_sets(operator, qubits):
    x = packed(operator, qubits)
    assert norm(operator) <= anticommuting_bound(x, 1e9) <= x.one_norm() * (1 + 1e-12)


def test_anticommuting_sets_are_exact_on_one_set():
    assert anticommuting_bound(packed(SparsePauliOp(["X", "Z"], [3, 4])), 1e9) == pytest.approx(5)


@given(sums, st.sampled_from([0, 30, 300, 1e9]))
def test_row_sums_at_any_allowance(operator, work):
    assert row_sum_bound(packed(operator), work) >= norm(operator)


@given(sums)
def test_row_sums_are_the_matrixs_own(operator):
    matrix = operator.to_matrix()
    expected = (np.abs(matrix.real) + np.abs(matrix.imag)).sum(axis=1).max()
    assert row_sum_bound(packed(operator), 1e9) == pytest.approx(expected, abs=1e-10)


@given(sums, placements, st.integers(2, 6))
def test_windows_of_any_width(operator, qubits, width):
    windowed = bound_with_width(packed(operator, qubits).nonzero(), width)
    if windowed is not None:
        assert windowed.value + windowed.outside.one_norm() >= norm(operator)


@pytest.mark.parametrize("model", [ising, heisenberg])
def test_windows_smaller_than_a_chain_come_close(model):
    windowed = bound_with_width(packed(model(9, seed=1)), 5)
    assert windowed.outside.size == 0
    assert 1 <= windowed.value / norm(model(9, seed=1)) < 1.1


@given(sums, placements, st.sampled_from([1e3, 1e5, 1e6, 1e9]), st.sampled_from([1e-200, 1, 1e200]))
def test_best_bound(operator, qubits, work, scale):
    assert best_norm_bound(packed(scale * operator, qubits), work).value >= scale * norm(operator)


def test_window_spectra_hold_each_windows_part():
    x = packed(heisenberg(7))
    shares, lowest, highest = window_spectra(x, 4)
    assert shares.sum(axis=0) == pytest.approx(1)
    for row, low, high in zip(shares.toarray(), lowest, highest, strict=True):
        part = 1j * to_skew_hermitian(x.with_coeffs(row * x.coeffs)).to_matrix()
        assert np.linalg.eigvalsh(part)[[0, -1]] == pytest.approx([low, high])


def test_windows_that_share_a_spectrum_count_their_difference(monkeypatch):
    """The dimers are alike but for one part in 10,000, and their norms add up exactly."""
    monkeypatch.setattr(windows, "_ALIKE", 1e-3)
    strengths = 1 + 1e-4 * np.linspace(0, 1, 20)
    terms = [("ZZ", [2 * k, 2 * k + 1], c) for k, c in enumerate(strengths)]
    windowed = bound_with_width(packed(SparsePauliOp.from_sparse_list(terms, 40)), 2)
    assert windowed.value == pytest.approx(strengths.sum(), rel=1e-10)


def test_dust_between_conserved_sectors_is_counted(monkeypatch):
    monkeypatch.setattr(dense, "_DUST", 0.5)
    operator = heisenberg(7) + SparsePauliOp.from_sparse_list(
        [("X", [q], 0.05) for q in range(7)], 7
    )
    x, eigenvalues = packed(operator), np.linalg.eigvalsh(operator.to_matrix())
    lowest, highest = BlockForm(x.terms.words, x.coeffs).spectrum_bounds()
    assert lowest < eigenvalues[0] - 0.1 < eigenvalues[-1] + 0.1 < highest < eigenvalues[-1] + 0.4


@pytest.mark.parametrize("group", [Translations(8, 1, 1, 1), Translations(4, 2, 2, 1)])
@pytest.mark.parametrize("seed", range(3))
def test_windows_on_one_cell_bound_all_its_translates(group, seed):
    cell = packed(random_operator(8, 12, seed, max_weight=2 + seed))
    truth = np.linalg.norm(to_skew_hermitian(PeriodicSum(cell, group)).to_matrix(), 2)
    value, _, outside = bound_with_width(cell, 6, group)
    assert truth <= group.count * (value + outside.one_norm()) <= 2 * truth


def test_a_periodic_sum_is_bounded_from_its_cell():
    cell = packed(SparsePauliOp.from_sparse_list([("ZZ", [0, 1], 1), ("X", [0], 1)], 1000))
    bound = best_norm_bound(PeriodicSum(cell, Translations(1000, 1, 1, 1)), 1e8)
    assert 4 / np.pi <= bound.value / 1000 <= 1.3  # The critical Ising chain's energy.


@pytest.mark.parametrize("coeffs", [[1e-170, 1e-300, 1e-200], [1, 1e-170, 1e-300]])
def test_windows_take_coefficients_of_any_size(coeffs):
    spectra = window_spectra(packed(SparsePauliOp(["IZZ", "XII", "IIX"], coeffs)), 2)
    assert spectra.shares.sum(axis=0) == pytest.approx(1)
    assert spectra.highest.sum() == pytest.approx(coeffs[0], rel=1e-9, abs=0)
