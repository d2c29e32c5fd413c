"""Planned experiments, beside the truth on Aer."""

from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparsePauliOp
from qiskit.synthesis import LieTrotter, SuzukiTrotter

from benchmarks.inputs.experiments import EXPERIMENTS, string
from benchmarks.inputs.lattices import chain, open_grid, random_bond_xxz, spin_model
from benchmarks.inputs.noisy import device
from benchmarks.measuring import in_fresh_process, timed
from qiskit_bch import plan_experiment
from tests.experiments.truth import exact_values, noisy_values, on_aer

_STOCK_STEPS = range(1, 9)


class Quench(NamedTuple):
    """Z is measured on every qubit."""

    name: str
    hamiltonian: SparsePauliOp
    state: str
    backend: str
    times: tuple[float, ...]

    @property
    def observables(self):
        width = self.hamiltonian.num_qubits
        return [string("Z", [qubit], width) for qubit in range(width)]

    def plan(self, **options):
        measured = {"observable": self.observables, "initial_state": self.state}
        backend = device(self.backend)
        return plan_experiment(self.hamiltonian, self.times, backend=backend, **measured, **options)


def quenches():
    ising = {"ZZ": 1}, {"X": 1}
    yield Quench(
        "Ising 2 × 4", spin_model(open_grid(2, 4), *ising), "0" * 8, "FakeFez", (0.2, 1, 2)
    )
    yield Quench("XXZ chain", random_bond_xxz(8, seed=3), "01" * 4, "FakeTorino", (0.3, 1, 2))
    # The method was developed on those two.
    tilted = spin_model(chain(8), {"ZZ": 1}, {"X": 1.4, "Z": 0.7})
    yield Quench("tilted chain", tilted, "00011000", "FakeSherbrooke", (0.3, 1, 2))
    ring = spin_model([*chain(6), (0, 5)], {"XX": 0.5, "YY": 0.5}, {"Z": 0.3})
    yield Quench("XY ring", ring, "000111", "FakeMarrakesh", (0.3, 1, 2))
    ladder = spin_model(open_grid(2, 3), {"XX": 0.25, "YY": 0.25, "ZZ": 0.25}, {})
    yield Quench("Heisenberg ladder", ladder, "010101", "FakeGuadalupeV2", (0.5, 1.5, 3))


def _rms(errors):
    return float(np.sqrt(np.mean(np.square(errors))))


def _best_stock(quench, time, exact):
    """Picked by knowing the answer."""
    backend = device(quench.backend)
    errors = []
    for formula in (x for k in _STOCK_STEPS for x in (LieTrotter(k), SuzukiTrotter(2, k))):
        circuit = QuantumCircuit(len(quench.state))
        for qubit in np.flatnonzero([bit == "1" for bit in quench.state[::-1]]):
            circuit.x(qubit)
        circuit.append(
            PauliEvolutionGate(quench.hamiltonian, time, synthesis=formula), circuit.qubits
        )
        native = transpile(circuit, backend, optimization_level=2, seed_transpiler=0)
        observables = [each.apply_layout(native.layout) for each in quench.observables]
        errors.append(_rms(noisy_values(native, observables, backend) - exact))
    return min(errors)


def under_noise():
    """Root-mean-square errors under Aer's gate noise, with no readout or sampling error."""
    yield "model", "device", "t", "plan", "gates", "expected", "on Aer", "best stock", "ratio"
    for quench in quenches():
        experiment = quench.plan()
        values = on_aer(experiment, device(quench.backend))
        for point, row, expected in zip(experiment.points, values, experiment.errors, strict=True):
            exact = exact_values(quench.hamiltonian, point.time, quench.observables, quench.state)
            ours, stock = _rms(row - exact), _best_stock(quench, point.time, exact)
            figures = (f"{each:.4f}" for each in (_rms(expected), ours, stock))
            plan = f"{point._formula} × {' & '.join(map(str, point._steps))}"
            where = quench.name, quench.backend, f"{point.time:g}"
            yield *where, plan, point._cost, *figures, f"{ours / stock:.2f}"


def _summary(keywords):
    if "backend" in keywords:
        keywords = keywords | {"backend": device(keywords["backend"])}
    experiment, seconds = timed(plan_experiment, **keywords)
    deepest = max(experiment.points, key=lambda point: point._cost)
    plan = f"{deepest._formula} × {' & '.join(map(str, deepest._steps))}"
    lost = "–"
    if loss := experiment._loss:
        lost = f"{min(loss.onsets + loss.gaps):g}, unless {loss.improvement:.2g} times better"
    return plan, deepest._cost, experiment.shots, lost, f"{seconds:.0f}"


def ideal_experiments():
    """Five times up to each experiment's own, at a tolerance of 1e-2."""
    yield "experiment", "deepest point", "its CX", "shots", "seconds", "GB"
    for name, make in EXPERIMENTS.items():
        keywords = make()
        times = keywords.pop("time") * np.arange(1, 6) / 5
        cells, memory = in_fresh_process(_summary, keywords | {"times": times, "tolerance": 1e-2})
        plan, cost, shots, _, seconds = cells
        yield name, plan, cost, shots, seconds, f"{memory:.1f}"


def lattice_experiment():
    """Fifteen times for an 8 × 8 Ising lattice on FakeFez. At most 120 s and 4 GB."""
    yield "observable", "deepest point", "its CZ", "shots", "signal lost from", "seconds", "GB"
    each_qubit = [string("Z", [qubit], 64) for qubit in range(64)]
    observables = {
        "Z in the middle": each_qubit[27],
        "the mean of Z": SparsePauliOp.sum(each_qubit) / 64,
        "Z on each qubit": each_qubit,
    }
    for name, observable in observables.items():
        keywords = {
            "hamiltonian": spin_model(open_grid(8, 8), {"ZZ": 1}, {"X": 1}),
            "times": np.linspace(0.2, 3, 15),
            "observable": observable,
            "initial_state": "0" * 64,
            "backend": "FakeFez",
        }
        cells, memory = in_fresh_process(_summary, keywords)
        yield name, *cells, f"{memory:.1f}"


TABLES = {
    "under-noise": under_noise,
    "ideal-experiments": ideal_experiments,
    "lattice-experiment": lattice_experiment,
}
