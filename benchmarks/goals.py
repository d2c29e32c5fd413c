"""Whether plans agree with each other: more to spend is no worse, and nor is knowing the device."""

from typing import NamedTuple

import numpy as np
from qiskit.transpiler import CouplingMap

from benchmarks.inputs import load
from benchmarks.inputs.lattices import chain, open_grid, spin_model
from benchmarks.inputs.molecules import active_space
from benchmarks.measuring import timed
from qiskit_bch import exact_pass_manager, plan_evolution
from tests.devices.laid_out import target
from tests.models import local
from tests.molecules.fermions import molecule

PROBLEMS = 30
TOLERANCES = (0.3, 0.1, 0.03, 0.01, 0.001)
HEAVY_HEX = target(CouplingMap.from_heavy_hex(3))
_KINDS = ("lattice", "molecule", "lattice on a device", "molecule on a device", "T gates")


class Problem(NamedTuple):
    name: str
    hamiltonian: object
    time: float
    keywords: dict

    def plan(self, **goal):
        return plan_evolution(self.hamiltonian, self.time, **self.keywords | goal)


def _lattice(rng):
    length = int(rng.integers(4, 9))
    shapes = {
        f"chain of {length}": chain(length),
        f"ring of {length}": [*chain(length), (0, length - 1)],
        f"ladder of {length // 2}": open_grid(2, length // 2),
    }
    shape = rng.choice(list(shapes))
    pairs = rng.choice(["ZZ", "ZZ", "XX YY", "XX YY ZZ"]).split()
    letters = rng.choice(["X", "X Z"] if pairs == ["ZZ"] else ["Z", "X"]).split()
    couplings = {pair: rng.uniform(0.5, 1.5) for pair in pairs}
    fields = {letter: rng.uniform(0.2, 2) for letter in letters}
    hamiltonian = spin_model(shapes[shape], couplings, fields)
    width = hamiltonian.num_qubits
    keywords = {}
    if rng.random() < 0.6:
        state = "".join(rng.choice(["0", "1"], width))
        keywords = {"observable": local(width, ("Z", [width // 2])), "initial_state": state}
    return f"{shape}: {' '.join(pairs + letters)}", hamiltonian, keywords


def _molecule(rng, seed):
    name = rng.choice(["h4", "lih", "h2o", "random"])
    if name == "random":
        hamiltonian, state = molecule(3, seed), "000011"
    else:
        hamiltonian, state = active_space(name, 2 if name == "lih" else 4, 4)
    return name, hamiltonian, {"initial_state": state} if rng.random() < 0.6 else {}


def problem(seed):
    rng = np.random.default_rng(seed)
    kind = _KINDS[seed % len(_KINDS)]
    name, hamiltonian, keywords = _molecule(rng, seed) if "molecule" in kind else _lattice(rng)
    if "device" in kind:
        keywords["backend"] = HEAVY_HEX
    if kind == "T gates":
        keywords["cost"] = "t_gates"
    claim = [word for word in ("observable", "initial_state") if word in keywords]
    return Problem(", ".join([kind, name, *claim]), hamiltonian, rng.uniform(0.5, 2), keywords)


def max_cost(seeds=range(PROBLEMS)):
    """The error under a ``max_cost``, over that of the best other plan that fits. At most 1.02.

    The budgets are the costs of the plans for some tolerances, and a fifth more than each.
    """
    yield "seed", "problem", "budgets", "worst ratio", "at", "most seconds"
    for seed in seeds:
        case = problem(seed)
        plans = [case.plan(tolerance=tolerance) for tolerance in TOLERANCES]
        budgets = sorted({round(share * each.cost) for each in plans for share in (1, 1.2)})
        ratios = {}
        slowest = 0.0
        for budget in budgets:
            plan, seconds = timed(case.plan, max_cost=budget)
            ratios[budget] = plan.bound / min(x.bound for x in plans if x.cost <= budget)
            slowest = max(slowest, seconds)
            plans.append(plan)
        worst = max(ratios, key=ratios.__getitem__)
        yield seed, case.name, len(budgets), f"{ratios[worst]:.3f}", worst, f"{slowest:.0f}"


def _device_problems():
    from qiskit_ibm_runtime.fake_provider import FakeFez

    fez = FakeFez()
    nitrogen, state = active_space("n2", 6, 6, "cc-pvdz")
    yield Problem(
        "N₂ in 6 orbitals on FakeFez", nitrogen, 1, {"initial_state": state, "backend": fez}
    )
    for name in "h4", "hubbard4", "heis8", "ising3x3":
        yield Problem(f"{name} on FakeFez", load(name), 1, {"backend": fez})
    yield from (each for each in map(problem, range(PROBLEMS)) if "backend" in each.keywords)


def routed_afterwards():
    """A plan for a device, over the plan without one that is routed exactly. At most 1.00."""
    yield "problem", "tolerance", "for the device", "routed afterwards", "ratio"
    for case in _device_problems():
        router = exact_pass_manager(case.keywords["backend"])
        for tolerance in 0.1, 0.01:
            ours = case.plan(tolerance=tolerance).cost
            plain = case.plan(tolerance=tolerance, backend=None)
            theirs = router.run(plain.circuit()).num_nonlocal_gates()
            yield case.name, tolerance, ours, theirs, f"{ours / max(theirs, 1):.2f}"


TABLES = {"max-cost": max_cost, "routed-afterwards": routed_afterwards}
