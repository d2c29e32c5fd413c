"""Time-dependent Hamiltonians and ranges of time, beside their true errors."""

from qiskit.quantum_info import SparsePauliOp
from qiskit.synthesis import SuzukiTrotter

from benchmarks.inputs import load
from benchmarks.measuring import theorems_alone, timed
from qiskit_bch import estimate_steps, plan_evolution
from qiskit_bch._display import upward
from tests.driven.oracles import chain, chain_error, field_error, t

SIZE, TOLERANCE = 100, 1e-2
# The field, the coupling and the time.
DRIVES = {"anneal": (1 - t / 10, t / 10, 10), "drive": (1 + (5 * t).cos() / 2, 1, 2)}
MIDDLE = SparsePauliOp.from_sparse_list([("X", [SIZE // 2], 1)], SIZE)
_MEASURED = {"observable": MIDDLE, "initial_state": "0" * SIZE}
# The claim in words, the end of the range, the tolerance, and the claim's keywords.
RANGES = [
    *(("whole operator", stop, 1e-3, {}) for stop in (1, 10)),
    *(("X on 50, from all 0", stop, 1e-2, _MEASURED) for stop in (1, 2, 5)),
]


def driven():
    yield "row", "formula", "steps", "CX", "bound", "true error", "seconds", "CX, unsimulated"
    for name, (field, coupling, time) in DRIVES.items():
        arguments = chain(SIZE, field, coupling), time, TOLERANCE
        runs = [(estimate_steps, {"formula": SuzukiTrotter(order)}) for order in (2, 4)]
        for function, options in [*runs, (plan_evolution, {})]:
            result, seconds = timed(function, *arguments, time_parameter=t, **options)
            formula = result.certificate.formula
            if function is plan_evolution:
                formula += ", planned"
            error, gates = chain_error(result, SIZE, field, coupling), result.circuit().count_ops()
            figures = upward(result.bound), f"{error:.3e}", f"{seconds:.1f}"
            with theorems_alone():
                alone = function(*arguments, time_parameter=t, **options).circuit().count_ops()
            yield name, formula, result.steps, gates["cx"], *figures, alone["cx"]


def driven_observables():
    yield "row", "state", "steps", "bound", "true error", "prover", "seconds", "steps, unsimulated"
    for name, (field, coupling, time) in DRIVES.items():
        for state in None, "+" * SIZE:
            options = {"time_parameter": t, "observable": MIDDLE, "initial_state": state}
            hamiltonian = chain(SIZE, field, coupling)
            result, seconds = timed(estimate_steps, hamiltonian, time, TOLERANCE, **options)
            error = field_error(result, SIZE, field, coupling, SIZE // 2, bool(state))
            figures = upward(result.bound), f"{error:.3e}", result.certificate.prover
            with theorems_alone():
                alone = estimate_steps(hamiltonian, time, TOLERANCE, **options).steps
            yield name, "all +" if state else "any", result.steps, *figures, f"{seconds:.1f}", alone


def ranges():
    yield "claim", "stop", "tolerance", "steps at stop", "steps from 0 to stop", "prover", "seconds"
    hamiltonian = load("tfim100")
    for name, stop, tolerance, options in RANGES:
        alone = estimate_steps(hamiltonian, stop, tolerance, **options)
        swept, seconds = timed(estimate_steps, hamiltonian, (0, stop), tolerance, **options)
        steps = alone.steps, swept.steps
        yield name, stop, f"{tolerance:g}", *steps, swept.certificate.prover, f"{seconds:.1f}"


TABLES = {"driven": driven, "driven-observables": driven_observables, "ranges": ranges}
