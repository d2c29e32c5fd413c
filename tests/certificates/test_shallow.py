"""The bound for shallow circuits, and each of its lemmas alone, against dense matrices."""

from functools import reduce

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import Operator, SparsePauliOp
from qiskit.synthesis import SuzukiTrotter
from scipy.linalg import expm

from qiskit_bch import certify
from qiskit_bch._algebra.small_gates.paulis import LETTER_MATRICES
from qiskit_bch._certificates.claim import Claim
from qiskit_bch._certificates.shallow import evolving, limits, survey
from qiskit_bch._certificates.shallow.evolving import evolved, through
from qiskit_bch._certificates.shallow.lines import Brickwork, Couplings, line_of
from qiskit_bch._certificates.shallow.prover import ShallowCircuitProver, distances_of
from qiskit_bch._certificates.shallow.sites import Site, X, Z, site_of
from qiskit_bch._certificates.shallow.trains import Loss, Train, Trimming
from qiskit_bch._numerics.work import Budget, OverBudget
from qiskit_bch._syntheses.probing import formula_of
from tests.proving import certifier_of

WIDTH = 6


def chain(width=WIDTH, is_ring=False, seed=None):
    """With a seed, every term has its own size, and the couplings have no symmetry."""
    firsts = sorted(range(width if is_ring else width - 1), key=lambda site: site % 2)
    pairs = ["ZZ"] if seed is None else ["ZZ", "XY"]
    terms = [(letters, [k, (k + 1) % width], 1.0) for k in firsts for letters in pairs]
    terms += [(letter, [k], size) for letter, size in (("X", 1), ("Z", 0.5)) for k in range(width)]
    hamiltonian = SparsePauliOp.from_sparse_list(terms, width)
    if seed is not None:
        hamiltonian.coeffs *= np.random.default_rng(seed).uniform(-1, 1, len(terms))
    return hamiltonian


class Sides:
    """One step of Strang's formula, and the evolution. Matrices have site 0 as the left factor."""

    def __init__(self, hamiltonian, time):
        self.formula = formula_of(SuzukiTrotter(2), hamiltonian)
        self.tau = time * self.formula.scale
        self.line = line_of([self.formula.generator])
        generator = self.formula.generator
        self.couplings = Couplings(self.line, self.line.terms(generator, generator.coeffs))
        ((layers, _),) = self.formula.repeats(1)
        self.circuit = Brickwork(self.line, layers, self.tau)
        gate = PauliEvolutionGate(hamiltonian, time, synthesis=SuzukiTrotter(2))
        self.v = self._by_sites(Operator(gate.definition).data)
        self.u = self._by_sites(expm(-1j * time * hamiltonian.to_matrix()))
        self.w = self.v.conj().T @ self.u

    def _by_sites(self, matrix):
        axes = [WIDTH - 1 - qubit for qubit in np.argsort(self.line.sites)]
        tensor = matrix.reshape([2] * 2 * WIDTH).transpose([*axes, *(WIDTH + k for k in axes)])
        return tensor.reshape(matrix.shape)


def letter_on(code, site):
    return reduce(np.kron, [LETTER_MATRICES[code if k == site else 0] for k in range(WIDTH)])


def matrix_of(train):
    tensor = reduce(lambda a, b: np.tensordot(a, b, 1), train.widened(0, WIDTH - 1).cores)
    tensor = tensor.reshape([4] * WIDTH)
    for _ in range(WIDTH):
        tensor = np.tensordot(tensor, LETTER_MATRICES, (0, 0))
    order = [*range(0, 2 * WIDTH, 2), *range(1, 2 * WIDTH, 2)]
    return tensor.transpose(order).reshape(2**WIDTH, -1)


def norms(matrix):
    return Loss(np.linalg.norm(matrix, 2), np.linalg.norm(matrix) / len(matrix) ** 0.5)


def averaged(matrix, code, site):
    letter = letter_on(code, site)
    return (matrix + letter @ matrix @ letter) / 2


def assert_covers(bound, truth, within=np.inf):
    for ours, true in zip(bound, truth, strict=True):
        assert true - 1e-14 <= ours <= within * true + 1e-9


def trimming(accuracy, home, radius=WIDTH):
    return Trimming(
        accuracy, range(max(home - radius, 0), min(home + radius + 1, WIDTH)), home, Budget()
    )


@pytest.mark.parametrize(("accuracy", "radius"), [(1e-12, WIDTH), (0.03, WIDTH), (1e-12, 1)])
@pytest.mark.parametrize("time", [0.15, -0.8])
def test_the_evolution_of_a_letter_counts_all_that_it_loses(accuracy, radius, time):
    sides = Sides(chain(seed=0), time)
    cut = trimming(accuracy, 2, radius)
    train = evolved(Train.of_letter(X, 2), sides.couplings, sides.tau, cut).train
    exact = sides.u @ letter_on(X, 2) @ sides.u.conj().T
    assert_covers(train.loss, norms(matrix_of(train) - exact), within=100)


def test_a_series_that_ends_early_counts_its_next_term(monkeypatch):
    monkeypatch.setattr(evolving, "_MOST_DEGREE", 2)
    sides = Sides(chain(seed=0), 0.05)
    train = evolved(Train.of_letter(X, 2), sides.couplings, sides.tau, trimming(1e-12, 2)).train
    exact = sides.u @ letter_on(X, 2) @ sides.u.conj().T
    assert_covers(train.loss, norms(matrix_of(train) - exact), within=5)


@pytest.mark.parametrize(("accuracy", "radius"), [(1e-12, WIDTH), (0.3, WIDTH), (1e-12, 1)])
def test_a_circuit_on_a_letter_counts_all_that_it_loses(accuracy, radius):
    sides = Sides(chain(seed=1), 1.2)
    train = through(Train.of_letter(Z, 3), sides.circuit, trimming(accuracy, 3, radius)).train
    exact = sides.v.conj().T @ letter_on(Z, 3) @ sides.v
    assert_covers(train.loss, norms(matrix_of(train) - exact), within=30)


def test_one_truncation_attains_its_loss():
    """The projector onto all zeros has the most spectral norm for its Frobenius norm."""
    projector = Train([np.array([1, 1, 0, 0]).reshape(1, 4, 1) / 2**0.5] * WIDTH, 0, Loss())
    small = Train([1e-3 * projector.cores[0], *projector.cores[1:]], 0, Loss())
    letters = Train([np.eye(4)[X].reshape(1, 4, 1)] * WIDTH, 0, Loss())
    cut = Train.sum_of(letters, small, trimming(0.1, 0))
    exact = matrix_of(letters) + matrix_of(small)
    assert_covers(cut.loss, norms(matrix_of(cut) - exact), within=1.01)


@pytest.mark.parametrize("dense_sites", [1, 2, WIDTH])
@pytest.mark.parametrize("site", [0, 2, WIDTH - 1])
def test_a_sites_norms_cover_those_of_its_operators(site, dense_sites, monkeypatch):
    monkeypatch.setattr(limits, "DENSE_SITES", dense_sites)
    sides = Sides(chain(seed=2), 0.4)
    trains, a = [], {}
    for code in X, Z:
        cut = trimming(1e-13, site)
        forward = evolved(Train.of_letter(code, site), sides.couplings, sides.tau, cut).train
        trains.append(through(forward, sides.circuit, cut).train)
        letter = letter_on(code, site)
        a[code] = -letter @ (sides.w @ letter @ sides.w.conj().T - letter) / 2
        assert np.allclose(a[code] @ sides.w, sides.w - averaged(sides.w, code, site))
    own = a[X] + averaged(a[Z], X, site)
    for left in range(site):
        own = averaged(averaged(own, X, left), Z, left)
    found = site_of(site, *trains, Budget())
    within = 1.001 if dense_sites == WIDTH else 6
    assert_covers(found.own, norms(own), within)
    x, z = norms(a[X]), norms(a[Z])
    assert_covers(
        found.moved, (x.spectral + z.spectral, np.hypot(x.frobenius, z.frobenius)), within
    )
    assert abs(own[0, 0]) <= found.own_at_zeros


@pytest.mark.parametrize(
    ("seed", "is_ring", "time"),
    [(0, False, 0.1), (1, False, -0.3), (2, True, 0.03), (3, True, 0.1)],
)
def test_the_sites_add_up_to_the_distance_from_the_trace(seed, is_ring, time):
    sides = Sides(chain(is_ring=is_ring, seed=seed), time)
    sites = survey.sites_of(sides.couplings, sides.circuit, sides.tau, "spectral", Budget(2e9))
    found = distances_of(sites, is_ring)
    trace = np.trace(sides.w) / len(sides.w)
    assert_covers(found[:2], norms(sides.w - trace * np.eye(len(sides.w))))
    assert abs(sides.w[0, 0] - trace) <= found.at_zeros


def test_large_sites_widen_the_sum_of_their_own_parts():
    site = Site(Loss(0.25, 0.2), Loss(0.01, 0.01), 0.0, Loss(), range(1))
    found = distances_of([site, site], is_ring=False)
    assert found.spectral == pytest.approx(0.02 / (1 - 0.5), rel=1e-5)
    assert found.frobenius == pytest.approx(0.0002**0.5 / (1 - 0.125**0.5), rel=1e-5)


@pytest.fixture
def any_circuit(monkeypatch):
    for name, value in {"LEAST_QUBITS": 2, "LEAST_SWEEPS": 0, "MOST_ORDER": 2}.items():
        monkeypatch.setattr(limits, name, value)


@pytest.mark.usefixtures("any_circuit")
@pytest.mark.parametrize("norm", ["spectral", "frobenius"])
def test_the_bound_on_a_chain_is_a_few_times_the_error(norm):
    sides = Sides(chain(), 0.1)
    certifier = certifier_of(ShallowCircuitProver, sides.formula, Claim(0.3, norm))
    error = norms(np.linalg.matrix_power(sides.v, 3) - np.linalg.matrix_power(sides.u, 3))
    assert error.in_norm(norm) <= certifier.certificate(3).bound <= 5 * error.in_norm(norm)


@pytest.mark.usefixtures("any_circuit")
@pytest.mark.parametrize("up_to_phase", [False, True])
def test_a_wrong_global_phase_counts_unless_the_claim_is_up_to_one(up_to_phase):
    """Half a turn about each string of H is -1, which no operator can tell from 1."""
    hamiltonian = SparsePauliOp(["ZZI", "IZZ", "IIZ"]) + 1e-9 * SparsePauliOp(["IXI", "IZI"])
    formula = formula_of(SuzukiTrotter(2), hamiltonian)
    layers = [layer.scaled(1 + np.pi) for layer in formula.kernel.layers]
    turned = type(formula)(**vars(formula) | {"kernel": type(formula.kernel)(layers, True)})
    claim = Claim(1.0, up_to_phase=up_to_phase)
    bound = certifier_of(ShallowCircuitProver, turned, claim).certificate(1).bound
    assert bound < 1e-3 if up_to_phase else bound == 2


def _hidden_steps(hamiltonian, time):
    gate = PauliEvolutionGate(hamiltonian, time, synthesis=SuzukiTrotter(4))
    return transpile(
        gate.definition, basis_gates=["cx", "u"], optimization_level=3, seed_transpiler=0
    )


def test_certify_bounds_a_long_ring_whose_steps_are_hidden_and_works_out_few_sites(
    monkeypatch, only_provers
):
    only_provers(ShallowCircuitProver)
    worked_out = []
    monkeypatch.setattr(survey, "site_of", lambda *x: worked_out.append(x[0]) or site_of(*x))
    hamiltonian = chain(40, is_ring=True)
    certificate = certify(_hidden_steps(hamiltonian, 0.3), hamiltonian=hamiltonian, time=0.3)
    assert certificate.prover == ShallowCircuitProver.name
    assert len(set(worked_out)) <= 24  # The transpiler leaves a seam.
    short = chain(8, is_ring=True)
    w = Operator(_hidden_steps(short, 0.3)).data.conj().T @ expm(-0.3j * short.to_matrix())
    on_eight = np.ptp(np.angle(np.linalg.eigvals(w) / np.trace(w))) / 2
    assert 4 * on_eight < certificate.bound < 150 * on_eight


def test_a_changed_gate_is_not_taken_for_its_neighbours(only_provers):
    only_provers(ShallowCircuitProver)
    hamiltonian = chain(16)
    circuit = QuantumCircuit(16).compose(_hidden_steps(hamiltonian, 0.2))
    circuit.ry(0.05, 7)
    assert 0.025 <= certify(circuit, hamiltonian=hamiltonian, time=0.2).bound < 0.05


@pytest.mark.parametrize(
    "labels", [["ZZZ"], ["ZZII", "ZIZI", "ZIIZ"], ["ZZIII", "IZZII", "ZIZII", "IIIZZ"]]
)
def test_other_graphs_are_no_lines(labels):
    assert line_of([formula_of(SuzukiTrotter(2), SparsePauliOp(labels)).generator]) is None


def test_a_chain_whose_sites_all_differ_is_given_up_after_a_share_of_the_work():
    formula = formula_of(SuzukiTrotter(2), chain(40, seed=0))
    line, generator = line_of([formula.generator]), formula.generator
    couplings = Couplings(line, line.terms(generator, generator.coeffs))
    ((layers, _),) = formula.repeats(1)
    tau, budget = 0.5 * formula.scale, Budget(1e9)
    with pytest.raises(OverBudget):
        survey.sites_of(couplings, Brickwork(line, layers, tau), tau, "spectral", budget)
    assert budget.spent < 0.1 * budget.limit
