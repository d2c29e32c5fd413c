"""Hard inputs at the effort "fast". Each must get an answer or a refusal in time."""

import math
from collections.abc import Callable
from functools import partial
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparsePauliOp
from qiskit.synthesis import SuzukiTrotter
from qiskit.transpiler import CouplingMap

from benchmarks.inputs import large, lattices
from benchmarks.inputs.experiments import EXPERIMENTS
from benchmarks.measuring import timed
from qiskit_bch import certify, estimate_steps, plan_evolution
from tests.devices.laid_out import target
from tests.driven.oracles import chain, t
from tests.models import heisenberg, ising, local

LONGEST_SECONDS = 20
_TOLERANCE = 1e-2
_DEVICE = target(CouplingMap.from_heavy_hex(7))


class Case(NamedTuple):
    """``prepare`` builds the input, which is not timed, and returns the call, which is."""

    name: str
    prepare: Callable[[], Callable[[], Any]]


def _steps(hamiltonian, time, tolerance=_TOLERANCE, order=2, **claim):
    options = {"formula": SuzukiTrotter(order), "effort": "fast", **claim}
    return partial(estimate_steps, hamiltonian, time, tolerance, **options)


def _certified(hamiltonian, time, steps, order=2, **claim):
    gate = PauliEvolutionGate(hamiltonian, time, synthesis=SuzukiTrotter(order, steps))
    return partial(certify, gate, effort="fast", **claim)


def _driven(hamiltonian, time, **options):
    return _steps(hamiltonian, time, time_parameter=t, **options)


def _forecast(hamiltonian, time, observable=None, initial_state=None, **options):
    """By default of Z on the middle qubit, from zeros."""
    width = hamiltonian.num_qubits
    claim = {
        "observable": _middle(width) if observable is None else observable,
        "initial_state": initial_state or "0" * width,
    }
    return _steps(hamiltonian, time, evidence="forecast", **claim, **options)


def _plan(hamiltonian, duration, **keywords):
    if "max_cost" not in keywords:
        keywords.setdefault("tolerance", _TOLERANCE)
    return partial(plan_evolution, hamiltonian, duration, effort="fast", **keywords)


def _from_zeros(size):
    return {"observable": _middle(size), "initial_state": "0" * size}


def _middle(width):
    return local(width, ("Z", [width // 2]))


def _each_z(width):
    return [local(width, ("Z", [qubit])) for qubit in range(width)]


def _all_pairs(width):
    terms = [("ZZ", pair, 2 / width**2) for pair in combinations(range(width), 2)]
    return SparsePauliOp.from_sparse_list(terms, width)


def _states(width, count):
    rng = np.random.default_rng(0)
    return ["".join(rng.choice(["0", "1"], width)) for _ in range(count)]


def _fields(width):
    return SparsePauliOp.from_sparse_list([("X", [qubit], 1) for qubit in range(width)], width)


def _power_law(width, letters=("ZZ",)):
    """Couplings 1/r between all pairs."""
    pairs = list(combinations(range(width), 2))
    terms = [(each, (a, b), 1 / (b - a)) for each in letters for a, b in pairs]
    return SparsePauliOp.from_sparse_list(terms, width)


def _long_range(width, letters=("ZZ",), field=1):
    return _power_law(width, letters) + _fields(width) * field


def _grid(side):
    terms = [(each, bond, 1) for bond in lattices.open_grid(side, side) for each in ("XX", "YY")]
    return SparsePauliOp.from_sparse_list(terms, side**2) + _fields(side**2)


def _own_schedules(width):
    """Each qubit's field has a frequency of its own."""
    rates = np.linspace(1, 3, width)
    terms = [("X", [qubit], (rate * t).cos()) for qubit, rate in enumerate(rates.tolist())]
    return chain(width, 0, 1) + SparsePauliOp.from_sparse_list(terms, width, dtype=object)


def _distant_product():
    terms = [("XX", [qubit, qubit + 1], 1) for qubit in range(59)]
    terms += [(axis, [qubit], h) for axis, h in (("Z", 1.37), ("X", 1e-6)) for qubit in range(60)]
    hamiltonian = SparsePauliOp.from_sparse_list(terms, 60)
    return _forecast(hamiltonian, 6.8, local(60, ("XX", [23, 37])), tolerance=1e-3)


def _tilted(width):
    return ising(width, seed=0, longitudinal=0.5)


PROOFS = [
    Case("100,000 terms", lambda: _steps(large.quartic(100_000), 1)),
    Case("5,000 terms, order 4", lambda: _steps(large.quartic(5_000), 1, order=4)),
    Case("5,000 terms, Z", lambda: _steps(large.quartic(5_000), 1, observable=_middle(100))),
    Case("1/r on 300", lambda: _steps(_long_range(300), 1)),
    Case("1/r on 300, Z", lambda: _steps(_long_range(300), 1, observable=_middle(300))),
    Case(
        "1/r on 60, order 4, each Z",
        lambda: _steps(_long_range(60), 1, order=4, observable=_each_z(60)),
    ),
    Case("chain of 10,000, order 6", lambda: _steps(heisenberg(10_000), 1, order=6)),
    Case(
        "chain of 1,000, each Z, t = 20",
        lambda: _steps(heisenberg(1000), 20, observable=_each_z(1000)),
    ),
    Case("chain of 200, all pairs", lambda: _steps(_tilted(200), 2, observable=_all_pairs(200))),
    Case(
        "32 × 32, order 4, Z, t = 5",
        lambda: _steps(_grid(32), 5, order=4, observable=_middle(1024)),
    ),
    Case(
        "12 × 12, order 4, each Z",
        lambda: _certified(_grid(12), 1, 20, order=4, observable=_each_z(144)),
    ),
    Case(
        "100 states at 100 times",
        lambda: _steps(heisenberg(100), np.linspace(0.1, 5, 100), initial_state=_states(100, 100)),
    ),
    Case(
        "5,000 terms, 30 states, energies",
        lambda: _steps(large.quartic(5_000), 1, norm="energy", initial_state=_states(100, 30)),
    ),
    Case(
        "hubbard, 100 states, order 4",
        lambda: _steps(lattices.hubbard(30), 5, order=4, initial_state=_states(60, 100)),
    ),
    Case("1/r on 500", lambda: _certified(_long_range(500, ("XX", "ZZ")), 1, 100)),
    Case("32 × 32, order 6, 0 to 5", lambda: _steps(_grid(32), (0, 5), order=6)),
]

DRIVES = [
    Case("30,000 terms", lambda: _driven(large.quartic(30_000) + _fields(100) * t, 1)),
    Case(
        "1/r on 200, Z, t = 0.1",
        lambda: _driven(_long_range(200, field=t), 0.1, observable=_middle(200)),
    ),
    Case(
        "20 × 20, order 4, Z",
        lambda: _driven(_grid(20) + _fields(400) * t, 0.5, order=4, observable=_middle(400)),
    ),
    Case("1,000 schedules", lambda: _driven(_own_schedules(1000), 5)),
    Case("3,000 terms", lambda: _driven(large.quartic(3_000) + _fields(100) * t, 1)),
    Case("1/r on 150", lambda: _driven(_long_range(150, ("XX", "ZZ"), t), 1)),
    Case("1/r on 60, order 4", lambda: _driven(_long_range(60, field=t), 1, order=4)),
    Case("1/r on 60, Z", lambda: _driven(_long_range(60, field=t), 1, observable=_middle(60))),
    Case("chain of 2,000, order 4", lambda: _driven(chain(2000, t.cos(), 1), 10, order=4)),
    Case("chain of 100, t = 300", lambda: _driven(chain(100, t.cos(), 1), 300)),
    Case("200 schedules", lambda: _driven(_own_schedules(200), 10)),
    Case(
        "chain of 1,000, Z, t = 20",
        lambda: _driven(chain(1000, t.cos(), 1), 20, observable=_middle(1000)),
    ),
    Case(
        "chain of 300, each Z",
        lambda: _driven(chain(300, t.cos(), 1), 3, observable=_each_z(300)),
    ),
]

FORECASTS = [
    Case("400 terms", lambda: _forecast(large.quartic(400, 24), 0.3)),
    Case("1/r on 600", lambda: _forecast(_long_range(600), 2)),
    Case("1/r on 100, each Z", lambda: _forecast(_long_range(100), 2, _each_z(100))),
    Case(
        "32 × 32, 16 states",
        lambda: _forecast(_grid(32), 3, initial_state=_states(1024, 16)),
    ),
    Case(
        "hubbard, t = 40",
        lambda: _forecast(**EXPERIMENTS["hubbard"]() | {"time": 40}),
    ),
    Case(
        "a drive, t = 300",
        lambda: _forecast(chain(200, t.cos(), 1), 300, time_parameter=t),
    ),
    Case("a distant product", _distant_product),
    Case("chain of 5,000", lambda: _forecast(_tilted(5000), 5)),
    Case("chain of 100, t = 200", lambda: _forecast(_tilted(100), 200)),
    Case("chain of 1,000, each Z", lambda: _forecast(_tilted(1000), 3, _each_z(1000))),
    Case("chain of 100, all pairs", lambda: _forecast(_tilted(100), 3, _all_pairs(100))),
    Case("16 states", lambda: _forecast(heisenberg(200), 5, initial_state=_states(200, 16))),
    Case("1/r on 300", lambda: _forecast(_long_range(300), 2)),
    Case("1/r on 60, XY", lambda: _forecast(_long_range(60, ("XX", "YY")), 2)),
    Case("32 × 32, order 4", lambda: _forecast(_grid(32), 3, order=4)),
    Case("a domain wall", lambda: _forecast(heisenberg(400), 20, None, "1" * 170 + "0" * 230)),
    Case("a drive, t = 30", lambda: _forecast(chain(200, t.cos(), 1), 30, time_parameter=t)),
    Case(
        "a drive, 1/r on 60",
        lambda: _forecast(_long_range(60, field=t), 2, time_parameter=t),
    ),
    *(
        Case(name, lambda name=name: _forecast(**EXPERIMENTS[name]()))
        for name in ("schwinger", "magnet")
    ),
]

PLANS = [
    Case("chain of 1,000 in T", lambda: _plan(ising(1000), 1, cost="t_gates", ancillas=500)),
    Case(
        "the same for 2,000,000 T",
        lambda: _plan(ising(1000), 1, cost="t_gates", ancillas=500, max_cost=2_000_000),
    ),
    Case("150 angles in T", lambda: _plan(ising(75, seed=1), 1, cost="t_gates", max_cost=10**6)),
    Case("chain of 5,000", lambda: _plan(_tilted(5000), 5)),
    Case("1/r on 200", lambda: _plan(_long_range(200), 1)),
    Case("1/r on 200, by depth", lambda: _plan(_long_range(200), 1, cost="two_qubit_depth")),
    Case("3,000 terms", lambda: _plan(large.quartic(3_000), 1)),
    Case("3,000 terms, for a cost", lambda: _plan(large.quartic(3_000), 1, max_cost=10**7)),
    Case("8 × 8 on a device", lambda: _plan(_grid(8), 1, backend=_DEVICE)),
    Case("the same for a cost", lambda: _plan(_grid(8), 1, backend=_DEVICE, max_cost=20_000)),
    Case("the same for Z", lambda: _plan(_grid(8), 1, backend=_DEVICE, **_from_zeros(64))),
    Case(
        "the same by forecast",
        lambda: _plan(_grid(8), 1, backend=_DEVICE, evidence="forecast", **_from_zeros(64)),
    ),
    Case("1/r on 30 on a device", lambda: _plan(_long_range(30), 0.3, backend=_DEVICE)),
    Case("Hubbard on a device", lambda: _plan(lattices.hubbard(15), 0.5, backend=_DEVICE)),
    Case("300 terms on a device", lambda: _plan(large.quartic(300, 12), 0.1, backend=_DEVICE)),
    Case(
        "32 × 32 by forecast", lambda: _plan(_grid(32), 3, evidence="forecast", **_from_zeros(1024))
    ),
    Case("a drive, 1/r on 60", lambda: _plan(_long_range(60, field=t), 1, time_parameter=t)),
    Case("a drive on 2,000", lambda: _plan(chain(2000, t.cos(), 1), 10, time_parameter=t)),
]

GROUPS = {"proof": PROOFS, "drive": DRIVES, "forecast": FORECASTS, "plan": PLANS}


def _outcome(call):
    try:
        result = call()
    except ValueError:
        return "refused"
    if hasattr(result, "cost"):
        return f"a cost of {result.cost:,}"
    if hasattr(result, "certificate"):
        return f"{result.steps:,} steps"
    return f"a bound of {result.bound:.2g}"


def budget():
    yield "call", "input", "result", "CPU seconds", f"within {LONGEST_SECONDS}"
    for group, cases in GROUPS.items():
        for case in cases:
            outcome, seconds = timed(_outcome, case.prepare())
            is_met = seconds <= LONGEST_SECONDS
            yield group, case.name, outcome, math.ceil(seconds), "yes" if is_met else "NO"


TABLES = {"budget": budget}
