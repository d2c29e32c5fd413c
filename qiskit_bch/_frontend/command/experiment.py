"""``qiskit-bch experiment``."""

import math
from argparse import Namespace
from typing import Any

from qiskit.circuit import QuantumCircuit

from qiskit_bch._formulas.driven.drive import parameters_of
from qiskit_bch._frontend.command import evolution
from qiskit_bch._frontend.command.backends import chosen_backend
from qiskit_bch._frontend.command.circuit_files import check_destination, write_circuit
from qiskit_bch._frontend.command.outcome import Outcome
from qiskit_bch._qiskit.experiment import Experiment, Point
from qiskit_bch._qiskit.plan_experiment import plan_experiment

_POINT_KEYS = ("time", "weights", "trotter", "noise", "sampling", "bound")


def run(options: Namespace) -> Outcome:
    hamiltonian = evolution.chosen_hamiltonian(options)
    if options.output is not None:
        if not options.output.lower().endswith(".qpy"):
            raise ValueError(
                f"--output must end in .qpy, which can hold many circuits, got {options.output!r}"
            )
        check_destination(options.output, source=options.file)
    claim = evolution.chosen_claim(hamiltonian, options)
    backend = options.backend and chosen_backend(options.backend, "two_qubit_gates")
    experiment = plan_experiment(
        hamiltonian,
        options.times,
        options.tolerance,
        observable=claim["observable"],
        initial_state=claim["initial_state"],
        backend=backend,
        shots=options.shots,
        mitigation=options.mitigation,
        initial_layout=options.initial_layout,
        time_parameter=next(iter(parameters_of(hamiltonian)), None),
        effort=options.effort,
    )
    text = f"{experiment}"
    data = {
        "num_qubits": hamiltonian.num_qubits,
        "num_terms": len(hamiltonian),
        **{key: getattr(options, key) for key in ("tolerance", "backend", "mitigation", "output")},
        "shots": experiment.shots,
        "options": experiment.options,
        **_loss_data(experiment),
        "notes": experiment._notes,
        "points": [_point_data(point) for point in experiment.points],
    }
    if options.output is not None:
        write_circuit(_labelled_circuits(experiment), options.output)
        text += f"\n\nSaved the circuits as {options.output}, with a time and a weight as metadata"
    return evolution.with_determinant(Outcome(text, data), claim, options)


def _loss_data(experiment: Experiment) -> dict[str, Any]:
    loss = experiment._loss
    if loss is None:
        return {"signal_lost_from": None, "improvement": None}
    return {
        "signal_lost_from": min(loss.onsets, key=abs, default=None),
        "improvement": loss.improvement if loss.improvement < math.inf else None,
    }


def _point_data(point: Point) -> dict[str, Any]:
    layouts = [circuit.layout for circuit in point.circuits if circuit.layout]
    return {
        **{key: getattr(point, key) for key in _POINT_KEYS},
        "errors": point._errors.tolist(),
        "formula": point._formula,
        "steps": point._steps,
        "cost": point._cost,
        "initial_layout": layouts[0].initial_index_layout(filter_ancillas=True)
        if layouts
        else None,
        "final_layouts": [layout.final_index_layout() for layout in layouts] or None,
    }


def _labelled_circuits(experiment: Experiment) -> list[QuantumCircuit]:
    circuits = []
    for point in experiment.points:
        for circuit, weight in zip(point.circuits, point.weights, strict=True):
            circuits.append(circuit.copy())
            circuits[-1].metadata = {"time": point.time, "weight": weight}
    return circuits
