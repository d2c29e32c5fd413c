"""Choosing how to measure a claim's quantity on a circuit."""

from collections.abc import Sized
from dataclasses import replace
from typing import Any

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.quantum_info import Statevector

from qiskit_bch._arguments import checked_count
from qiskit_bch._certificates.claim import Claim
from qiskit_bch._qiskit.observables import as_operator
from qiskit_bch._qiskit.states import state_of
from qiskit_bch._qiskit.verification.energy import EnergyMeasurement
from qiskit_bch._qiskit.verification.exact import Exact, Reading
from qiskit_bch._qiskit.verification.matrix_products import chain_order, estimate_on_chain
from qiskit_bch._qiskit.verification.measurement import MAX_QUBITS, Measurement, check_width
from qiskit_bch._qiskit.verification.patches import CannotCut, estimate_on_patches
from qiskit_bch._qiskit.verification.product_states import trial_states
from qiskit_bch._qiskit.verification.simulation import Simulation

RANDOM_STATES = 8
_OBSERVED_QUBITS = 20  # Past this, an observable's light cone is far quicker than a state vector.
_FEW_STRINGS = 4
_SETTLED = 0.05
_SAMPLED_TIMES = 9


def check_measurable(name: str, num_qubits: int, claim: Claim) -> None:
    """Refuse, before any long work, a claim on the whole operator of many qubits."""
    if not claim.observables and claim.state is None:
        check_width(name, num_qubits)


def measure(
    exact: Exact, circuit: QuantumCircuit, claim: Claim, states: Any = RANDOM_STATES, seed: int = 0
) -> Reading:
    if claim.start is not None:
        return _over_range(exact, circuit, claim, states, seed)
    given = isinstance(states, Sized | Statevector)
    if given and (claim.state is not None or claim.norm != "spectral"):
        raise ValueError("states cannot be chosen for a claim on one state, a mean or an energy")
    simulation = Simulation(circuit, exact.num_qubits)
    if claim.norm == "energy":
        check_width("circuit", simulation.width)
        energies = EnergyMeasurement(exact, simulation, claim.state.bits if claim.state else None)
        error = energies.error()
        kind = "the exact error of the energies" if energies.exact else "an estimate, in one sector"
        return Reading(error, energies.noise, energies.exact, kind)
    is_vector = claim.state is not None and claim.state.factors is None
    limit = _OBSERVED_QUBITS if claim.observables and not is_vector else MAX_QUBITS
    if simulation.width <= limit or is_vector or not (claim.observables or claim.state):
        return Measurement(exact, simulation, claim, states, seed).reading()
    if claim.norm == "frobenius":
        if simulation.width <= MAX_QUBITS:
            return Measurement(exact, simulation, claim, states, seed).reading()
        check_width("circuit", simulation.width)
    return _estimated(exact, simulation, claim, states, seed)


def _estimated(
    exact: Exact, simulation: Simulation, claim: Claim, states: Any, seed: int
) -> Reading:
    if claim.state is not None:
        starts = [claim.state]
    elif isinstance(states, Sized | Statevector):
        listed = states if isinstance(states, list | tuple) else [states]
        starts = [state_of(each, exact.num_qubits) for each in listed]
        if not starts:
            raise ValueError("states must hold at least one state, got none")
    else:
        starts = trial_states(exact.num_qubits, checked_count("states", states), seed)
    observables = [as_operator(each) for each in claim.observables if each.terms.size]
    if claim.observables and not observables:
        return Reading(0.0, 0.0, True, "the observable is a constant")
    order, reading, cause = chain_order(exact), None, "there is no observable"
    if observables and (order is None or sum(map(len, observables)) <= _FEW_STRINGS):
        try:
            # A state's own gates set the patch, so given states go one at a time.
            groups = [starts] if not any(s.gates for s in starts) else [[s] for s in starts]
            reading = max(estimate_on_patches(exact, simulation, observables, g) for g in groups)
        except CannotCut as reason:
            cause = str(reason)
    if order is not None and not (reading and reading.noise <= _SETTLED * reading.error + 1e-8):
        try:
            reading = estimate_on_chain(exact, simulation, observables, starts, order)
        except ValueError:
            if reading is None:
                raise
    if reading is None:
        raise ValueError(
            f"circuit acts on {simulation.width} qubits, too many for a state vector; they form no "
            f"chain, and no light cone can be cut out, since {cause}"
        )
    return reading._replace(kind=reading.kind + ", on some states" * (claim.state is None))


def _over_range(
    exact: Exact, circuit: QuantumCircuit, claim: Claim, states: Any, seed: int
) -> Reading:
    assert claim.start is not None
    if len(circuit.parameters) > 1:
        raise ValueError(f"circuit must have only the time unbound, got {circuit.parameters}")
    readings = [
        measure(
            exact._replace(time=time),
            circuit.assign_parameters([time] * len(circuit.parameters)),
            replace(claim, time=time, start=None),
            states,
            seed,
        )
        for time in np.linspace(claim.start, claim.time, _SAMPLED_TIMES).tolist()
    ]
    worst = max(readings)
    kind = f"the largest at {_SAMPLED_TIMES} times; at each, {worst.kind}"
    return Reading(worst.error, max(each.noise for each in readings), False, kind)
