"""T counts, and the cost of phase estimation on the Hubbard model beside published estimates."""

import math
from collections import Counter

from qiskit import synthesis
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.synthesis import SuzukiTrotter

from benchmarks.inputs import load
from benchmarks.inputs.lattices import hubbard_torus
from benchmarks.measuring import TOLERANCE, present, timed
from qiskit_bch import estimate_steps, plan_evolution

SIDE = 8
ENERGY_ERROR = 0.0051 * SIDE**2
CIRCUIT_SHARE = 0.25  # Of the energy's error. Phase estimation has the rest.
UNIT_TIMES = 0.1, 0.5
# Qualtran's notebook qpe_cost_optimization, for the plaquette step of Campbell, arXiv:2012.09238.
PUBLISHED = {"Qualtran, no Hamming weights": 9e6, "Campbell, Hamming weights": 1.7e6 + 4 * 1.8e5}


def _inputs():
    yield from ((name, load(name), 10) for name in ("tfim100", "heis100"))
    yield "Hubbard 4 × 4", hubbard_torus(4), 1
    yield "Hubbard 4 × 4, no lone Z", hubbard_torus(4, field=0), 1
    yield from ((name, load(name), 1) for name in present("lih"))


def _stock(hamiltonian, duration, order):
    """Qiskit's rotations at their certified steps, which share a tenth of the tolerance."""
    estimate = estimate_steps(hamiltonian, duration, 0.9 * TOLERANCE, formula=SuzukiTrotter(order))
    gate = PauliEvolutionGate(hamiltonian, duration / estimate.steps, "step")
    angles = Counter(abs(float(angle)) for p, _, angle in SuzukiTrotter(order).expand(gate) if p)
    epsilon = 0.1 * TOLERANCE / (estimate.steps * angles.total())
    counts = (
        n * synthesis.gridsynth_rz(angle, epsilon).count_ops().get("t", 0)
        for angle, n in angles.items()
    )
    return estimate.steps * sum(counts)


def _timed_plan(*arguments, **options):
    plan, seconds = timed(plan_evolution, *arguments, cost="t_gates", **options)
    return plan, f"{seconds:.0f}"


def t_gates():
    yield "input", "t", "stock", "plan", "CPU s", "with ancillas", "ancillas used", "CPU s"
    for name, hamiltonian, duration in _inputs():
        stock = min(_stock(hamiltonian, duration, order) for order in (2, 4))
        arguments = hamiltonian, duration, TOLERANCE
        plain, seconds = _timed_plan(*arguments)
        helped, more = _timed_plan(*arguments, ancillas=hamiltonian.num_qubits)
        used = helped._output.ancillas
        yield name, duration, stock, plain.cost, seconds, helped.cost, used, more


def phase_estimation():
    """The last count prices our circuit as the published ones are: see the manual."""
    yield "circuit", "time of a call", "calls", "ancillas", "T gates", "at their prices", "CPU s"
    for name, count in PUBLISHED.items():
        yield name, "one step", "–", "–", "–", round(count), "–"
    hamiltonian, tolerance = hubbard_torus(SIDE, field=0), CIRCUIT_SHARE * ENERGY_ERROR
    for ancillas in 0, hamiltonian.num_qubits:
        for unit in UNIT_TIMES:
            plan, seconds = _timed_plan(
                hamiltonian, unit, tolerance, norm="energy", ancillas=ancillas
            )
            calls = math.ceil(0.76 * math.pi / ((ENERGY_ERROR - tolerance) * unit))
            counts = calls * plan.cost, round(calls * _at_their_prices(plan, unit))
            name = f"{plan.certificate.formula} × {plan.steps}"
            yield name, unit, calls, plan._output.ancillas, *counts, seconds


def _at_their_prices(plan, unit):
    """A rotation takes 1.15 log₂(1/ε) + 9.2 T gates, and an adder 4 in place of 8."""
    size = plan._output.program.size()
    epsilon = plan._output.synthesis_error * unit / size.rotations
    return size.exact / 2 + size.rotations * (1.15 * math.log2(1 / epsilon) + 9.2)


TABLES = {"t-gates": t_gates, "phase-estimation": phase_estimation}
