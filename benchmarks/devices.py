"""Two-qubit gates and depth on a heavy-hex device, beside routing after planning."""

from itertools import combinations

from qiskit import transpile
from qiskit.quantum_info import SparsePauliOp
from qiskit.synthesis import SuzukiTrotter
from qiskit.transpiler import CouplingMap

from benchmarks.inputs import load
from benchmarks.measuring import timed
from qiskit_bch import estimate_steps, exact_pass_manager, plan_evolution
from tests.devices.laid_out import target, two_qubit_depth

TIME, TOLERANCE = 1, 1e-2
HEAVY_HEX = CouplingMap.from_heavy_hex(5)


def _ising(edges, coupling=1.0):
    pairs = sorted({tuple(sorted(edge)) for edge in edges})
    width = 1 + max(map(max, pairs))
    terms = [("ZZ", pair, coupling) for pair in pairs] + [("X", [q], 1.0) for q in range(width)]
    return SparsePauliOp.from_sparse_list(terms, width)


def inputs():
    yield "Ising on the device's own graph", _ising(HEAVY_HEX.get_edges())
    yield "Ising on a 4 × 4 grid", _ising(CouplingMap.from_grid(4, 4).get_edges())
    yield "hubbard4", load("hubbard4")
    yield "Ising on 8 qubits, all pairs at 0.25", _ising(combinations(range(8), 2), 0.25)
    yield "h4", load("h4")


def _least(circuits):
    gates = min(circuit.num_nonlocal_gates() for circuit in circuits)
    return f"{gates:,}; {min(map(two_qubit_depth, circuits)):,}"


def devices():
    """Each cell is the least count of gates, and the least depth, of two circuits."""
    device = target(HEAVY_HEX)
    yield "input", "stock", "routed after planning", "planned for the device", "seconds"
    for name, hamiltonian in inputs():
        problem, costs = (hamiltonian, TIME, TOLERANCE), ("two_qubit_gates", "two_qubit_depth")
        stock = [
            estimate_steps(*problem, formula=SuzukiTrotter(order)).circuit() for order in (2, 4)
        ]
        stock = transpile(
            stock, target=device, optimization_level=2, seed_transpiler=0, num_processes=1
        )
        after = exact_pass_manager(device).run(plan_evolution(*problem).circuit())
        plans = [timed(plan_evolution, *problem, backend=device, cost=cost) for cost in costs]
        ours = "; ".join(f"{plan.cost:,}" for plan, _ in plans)
        yield name, _least(stock), _least([after]), ours, f"{max(s for _, s in plans):.0f}"


TABLES = {"devices": devices}
