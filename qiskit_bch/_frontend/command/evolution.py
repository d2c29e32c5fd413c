"""The flags and JSON keys that ``steps``, ``plan``, ``certify`` and ``verify`` share."""

import os
from argparse import Namespace
from dataclasses import asdict
from typing import Any

from qiskit.circuit import Parameter, QuantumCircuit
from qiskit.quantum_info import SparsePauliOp
from qiskit.synthesis import LieTrotter, ProductFormula, SuzukiTrotter

from qiskit_bch._certificates.certificate import Certificate
from qiskit_bch._formulas.driven.drive import parameters_of
from qiskit_bch._frontend.command.circuit_files import cautions_for, check_no_inputs, read_circuit
from qiskit_bch._frontend.command.outcome import Outcome
from qiskit_bch._frontend.command.parser import STATE_LABEL
from qiskit_bch._frontend.reading import hartree_fock_label, read_hamiltonian, read_observable
from qiskit_bch._frontend.reading.schedules import read_driven
from qiskit_bch._syntheses.synthesis import ZassenhausSynthesis

_FIXED_ORDER = {"lie": 1, "strang": 2}


def chosen_hamiltonian(options: Namespace) -> SparsePauliOp:
    if name := getattr(options, "time_parameter", None):
        if options.key is not None or options.spin_order != "interleaved":
            raise ValueError(
                "--time-parameter reads plain lines, so it takes no --key or --spin-order"
            )
        return read_driven(options.file, Parameter(name), reverse_labels=options.reverse_labels)
    return read_hamiltonian(
        options.file,
        key=options.key,
        reverse_labels=options.reverse_labels,
        spin_order=options.spin_order,
    )


def chosen_form(
    hamiltonian: SparsePauliOp, circuit: QuantumCircuit, options: Namespace
) -> tuple[QuantumCircuit, dict[str, Any]]:
    """Return the circuit with any input for the time given its value, and its keywords."""
    for parameter in list(circuit.parameters):
        if parameter.name == options.time_parameter:
            circuit = circuit.assign_parameters({parameter: options.time})
    check_no_inputs(circuit, options.time_parameter)
    return circuit, {
        "prepared": options.prepared,
        "ancillas": options.ancillas,
        "time_parameter": next(iter(parameters_of(hamiltonian)), None),
    }


def with_cautions(outcome: Outcome, circuit: QuantumCircuit) -> Outcome:
    """Add what is to be said about the file that the circuit came from."""
    if not (cautions := cautions_for(circuit)):
        return outcome
    return outcome._replace(
        text="\n\n".join([outcome.text, *(f"Caution: {caution}" for caution in cautions)]),
        data=outcome.data | {"notes": [*(outcome.data["notes"] or ()), *cautions]},
    )


def chosen_claim(hamiltonian: SparsePauliOp, options: Namespace) -> dict[str, Any]:
    """Return the keywords that say what to bound."""
    width, reverse = hamiltonian.num_qubits, options.reverse_labels
    observables = [
        read_observable(source, width, reverse_labels=reverse, spin_order=options.spin_order)
        for source in options.observable
    ]
    return {
        "norm": options.norm,
        "observable": observables[0] if len(observables) == 1 else observables or None,
        "initial_state": _chosen_state(width, options),
    }


def _chosen_state(num_qubits: int, options: Namespace) -> str | QuantumCircuit | None:
    state = options.initial_state
    if state is None:
        return None
    if state == "hartree-fock":
        return hartree_fock_label(options.file, key=options.key, spin_order=options.spin_order)
    if not (match := STATE_LABEL.fullmatch(state)):
        if not os.path.exists(state):
            raise ValueError(
                f"--initial-state must be hartree-fock, a circuit's file, or a label of the "
                f"letters 0, 1, +, -, r and l, got {state!r}"
            )
        return read_circuit(state)
    label = match[1] * (max(1, num_qubits // len(match[1])) if match[2] else 1)
    return label[::-1] if options.reverse_labels else label


def with_determinant(outcome: Outcome, claim: dict[str, Any], options: Namespace) -> Outcome:
    """Show which state ``hartree-fock`` stood for."""
    if options.initial_state != "hartree-fock":
        return outcome
    label = claim["initial_state"]
    return outcome._replace(
        text=f"{outcome.text}\n\nThe Hartree-Fock determinant is {label}, with qubit 0 last",
        data=outcome.data | {"determinant": label},
    )


def chosen_formula(options: Namespace) -> ProductFormula:
    name, order = options.formula, options.order
    if name == "zassenhaus":
        return ZassenhausSynthesis(order or 2)
    if name == "symmetric-zassenhaus":
        return ZassenhausSynthesis(order or 4, symmetric=True)
    order = order or _FIXED_ORDER.get(name, 2)
    if order != _FIXED_ORDER.get(name, order):
        raise ValueError(f"--formula {name} has order {_FIXED_ORDER[name]}, got --order {order}")
    if order > 1 and order % 2:
        raise ValueError(f"--order must be 1 or even for a Suzuki formula, got {order}")
    return LieTrotter() if order == 1 else SuzukiTrotter(order)


def problem_data(hamiltonian: SparsePauliOp, options: Namespace) -> dict[str, Any]:
    return {
        "num_qubits": hamiltonian.num_qubits,
        "num_terms": len(hamiltonian),
        "time": options.time,
        "tolerance": options.tolerance,
    }


def certificate_data(certificate: Certificate) -> dict[str, Any]:
    keys = ("formula", "steps", "bound", "norm", "effort", "budget_exhausted")
    data = {key: getattr(certificate, key) for key in (*keys, "quantity", "prover", "notes")}
    forecast = certificate.forecast
    return data | {"forecast": None if forecast is None else asdict(forecast)}
