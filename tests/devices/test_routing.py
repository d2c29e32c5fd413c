from itertools import combinations

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp
from qiskit.transpiler import CouplingMap

from qiskit_bch._algebra.pauli.hamiltonian import Hamiltonian
from qiskit_bch._certificates.claim import Claim
from qiskit_bch._formulas.recipes import Recipe
from qiskit_bch._targets.device.circuits import DeviceCircuit
from qiskit_bch._targets.device.compiler import Compiler
from qiskit_bch._targets.device.device import Device
from qiskit_bch._targets.device.layout import line_of
from qiskit_bch._targets.device.routing.pairs import swap_routes
from qiskit_bch._targets.device.routing.route import FermionicRoute, SwapRoute
from qiskit_bch._targets.device.routing.sabre import ByGate
from qiskit_bch._workspace import Workspace
from tests.devices.laid_out import assert_native, line, logical_unitary, target, two_qubit_depth
from tests.models import hydrogen, random_operator
from tests.oracles import rotations_unitary

FORK = target([(0, 1), (1, 2), (1, 3), (3, 4), (4, 5)], ("ecr", "rz", "sx", "x"))
HEAVY_HEX = target(CouplingMap.from_heavy_hex(5))


def weighted(labels, width):
    rng = np.random.default_rng(0)
    return SparsePauliOp.from_sparse_list([(*label, rng.normal()) for label in labels], width)


def dense_couplings(width):
    labels = [(letters, pair) for pair in combinations(range(width), 2) for letters in ("XZ", "ZZ")]
    return weighted(labels + [(letter, [q]) for letter in "XY" for q in range(width)], width)


def fermions(width):
    """Hopping and pairing of every kind between all modes, with interactions."""
    labels = [("Z", [mode]) for mode in range(width)] + [("ZZ", [0, width - 1])]
    for i, j in combinations(range(width), 2):
        labels += [(a + "Z" * (j - i - 1) + b, range(i, j + 1)) for a, b in ("XX", "XY", "YY")]
    return weighted(labels, width)


def check(compiler, router, device, method):
    """Compile a formula by one router, and compare the circuit with its rotations."""
    rotations = compiler.rotations(Recipe(method, "by flips").build(compiler.hamiltonian), 2)
    compiled = compiler._compiled(router, rotations, 0.1)
    if compiled is None and router is ByGate.NETWORK:  # An older Qiskit has none.
        return
    circuit = DeviceCircuit(compiled, 0.0).at(0.0)
    assert_native(circuit, device)
    assert circuit.num_nonlocal_gates() == compiled.amount("two_qubit_gates")
    assert two_qubit_depth(circuit) == compiled.amount("two_qubit_depth")
    wanted = rotations_unitary(rotations, compiler.hamiltonian.num_qubits)
    assert np.abs(logical_unitary(circuit) - wanted).max() < 1e-12


def compiler_for(hamiltonian, device):
    packed = Hamiltonian.of(hamiltonian)
    return Compiler(Device.of(device, packed.num_qubits), packed, Claim(0.8), "two_qubit_gates")


@pytest.mark.parametrize(
    ("hamiltonian", "kind"), [(dense_couplings(4), SwapRoute), (fermions(5), FermionicRoute)]
)
def test_any_order_of_terms_can_follow_a_swap_route(hamiltonian, kind):
    compiler = compiler_for(hamiltonian, FORK)
    assert compiler.pair_routes
    for route, method in zip(compiler.pair_routes, ["Lie", "Strang"] * 2, strict=False):
        assert isinstance(route, kind)
        check(compiler, route, FORK, method)


@pytest.mark.parametrize("hamiltonian", [hydrogen(), random_operator(5, 9, seed=1)])
def test_wide_strings_follow_a_parity_route_or_go_gate_by_gate(hamiltonian):
    compiler = compiler_for(hamiltonian, FORK)
    for router in compiler.parity_route(), *ByGate:
        check(compiler, router, FORK, "Strang")


def test_a_graph_that_embeds_takes_no_swap():
    ring = [(k, k + 1) for k in range(11)] + [(0, 11)]
    device = Device.of(HEAVY_HEX, 12)
    (route,) = swap_routes(device, 12, ring)
    assert not route.moves
    assert all(device.link(*site.qubits) for site in route.sites.values())


def test_all_pairs_meet_in_a_swap_network_of_linear_depth():
    pairs = list(combinations(range(8), 2))
    compiler = compiler_for(weighted([("ZZ", pair) for pair in pairs], 8), line(8))
    sweep = compiler.rotations(Recipe("Lie").build(compiler.hamiltonian), 1)
    circuits = [
        compiler.compiled([route], sweep, Workspace()).circuit for route in compiler.pair_routes
    ]
    assert min(each.two_qubit_gates for each in circuits) <= 3 * len(pairs) - 7
    assert min(each.two_qubit_depth for each in circuits) <= 3 * 8 - 2


def test_long_lines_are_found():
    device = Device.of(target(CouplingMap.from_heavy_hex(7)), 80)
    path = line_of(device, 80)
    assert len(set(path)) == 80
    assert all(device.link(path[k], path[k + 1]) for k in range(79))
