"""Choosing how to measure a claim's quantity on a circuit."""

from collections.abc import Iterator, Sized
from dataclasses import replace
from typing import Any

import numpy as np
from qiskit.circuit import Parameter, QuantumCircuit
from qiskit.quantum_info import SparseObservable, SparsePauliOp

from qiskit_bch._algebra.pauli.hamiltonian import Hamiltonian, HamiltonianLike
from qiskit_bch._arguments import checked_count
from qiskit_bch._certificates.claim import Claim
from qiskit_bch._inputs.layouts import BARE, Form
from qiskit_bch._inputs.observables import as_operator
from qiskit_bch._inputs.states import states_of
from qiskit_bch._qiskit.verification.energy import measure_energies
from qiskit_bch._qiskit.verification.matrix_products import chain_order, estimate_on_chain
from qiskit_bch._qiskit.verification.patches import CannotCut, estimate_on_patches
from qiskit_bch._qiskit.verification.reading import Reading
from qiskit_bch._qiskit.verification.reference import DENSE_QUBITS, Reference
from qiskit_bch._qiskit.verification.simulation import Simulation
from qiskit_bch._qiskit.verification.vectors import Comparison
from qiskit_bch._simulation.states import State

MAX_QUBITS = 24
RANDOM_STATES = 8
_MATRIX_QUBITS = 26  # Of the evolution and the circuit together.
OBSERVED_QUBITS = 20  # Past this, an observable's light cone is far quicker than a state vector.
_FEW_STRINGS = 4
_SETTLED = 0.05
_SAMPLED_TIMES = 9
_SAMPLING_NOISE = 0.25  # Relative, of a mean over a few random states.


def reference_for(
    name: str, operator: HamiltonianLike, claim: Claim, parameter: Parameter | None = None
) -> Reference:
    """Refuse, before any long work, a claim on the whole operator of many qubits."""
    parts = operator if isinstance(operator, list) else [operator]
    if not claim.observables and not claim.states:
        _check_width(name, parts[0].num_qubits)
    if not claim.driven:
        Hamiltonian.of(operator)  # Refuses projectors that make too many Pauli strings.
    expand = SparsePauliOp.from_sparse_observable
    sums = [expand(p) if isinstance(p, SparseObservable) else SparsePauliOp(p) for p in parts]
    return Reference(SparsePauliOp.sum(sums), claim.time, parameter if claim.driven else None)


def measure(
    reference: Reference,
    circuit: QuantumCircuit,
    claim: Claim,
    states: Any = RANDOM_STATES,
    seed: int = 0,
    form: Form = BARE,
) -> Reading:
    """Return the largest reading over the claim's cases, and over some times of a range."""
    if claim.start is not None and len(circuit.parameters) > 1:
        raise ValueError(f"circuit must have only the time unbound, got {circuit.parameters}")
    cases = claim.cases or (claim,)
    moments = [moment for case in cases for moment in _moments_of(case)]
    readings = []
    for moment in moments:
        is_timed = claim.start is not None and circuit.parameters
        bound = circuit.assign_parameters([moment.time]) if is_timed else circuit
        prepared = moment.state if form.prepared else None
        simulation = Simulation(bound, reference.num_qubits, form.ancillas, prepared)
        observables = [as_operator(each) for each in claim.observables]
        exact = replace(reference, time=moment.time)
        comparison = Comparison(exact, simulation, observables, claim.up_to_phase)
        readings.append(_measure_moment(comparison, moment, states, seed))
    worst = max(readings)
    if len(readings) == 1:
        return worst
    is_exact = len(moments) == len(cases) and all(each.exact for each in readings)
    where = f"in {len(moments)} cases" if claim.cases else f"at {len(moments)} times"
    kind = f"the largest {where}; each is {worst.kind}"
    return Reading(worst.error, max(each.noise for each in readings), is_exact, kind)


def vector_qubits(claim: Claim) -> int:
    """Return the most qubits on which a claim is measured with state vectors."""
    return OBSERVED_QUBITS if claim.has_pauli_observables else MAX_QUBITS


def _moments_of(case: Claim) -> list[Claim]:
    if case.start is None:
        return [case]
    times = np.linspace(case.start, case.time, _SAMPLED_TIMES).tolist()
    return [replace(case, time=time, start=None) for time in times]


def _measure_moment(comparison: Comparison, claim: Claim, states: Any, seed: int) -> Reading:
    """Measure a claim with one time and at most one state."""
    num_qubits, width = comparison.reference.num_qubits, comparison.simulation.width
    if not isinstance(states, Sized):
        given, count = claim.states, checked_count("states", states)
    elif claim.state is None and claim.norm == "spectral":
        given = states_of("states", states, num_qubits)
    else:
        raise ValueError("states cannot be chosen for a claim on one state, a mean or an energy")
    is_local = bool(claim.observables) and claim.norm == "spectral"
    if given:
        starts, count = iter(given), len(given)
    else:
        starts = _random_states(num_qubits, count, seed, is_local)

    can_estimate = is_local or (claim.state is not None and claim.norm == "spectral")
    limit = vector_qubits(claim)
    if width > limit and can_estimate and all(state.factors is not None for state in given):
        return _estimated(comparison, claim, list(starts))
    _check_width("circuit", width)
    if claim.norm == "energy":
        bits = None if claim.state is None else claim.state.bits
        return measure_energies(comparison.reference, comparison.simulation, bits)
    if not given and num_qubits <= DENSE_QUBITS and num_qubits + width <= _MATRIX_QUBITS:
        kind = "the exact error" if claim.observables else f"the exact {claim.norm} error"
        return Reading(comparison.operator_error(claim.norm), comparison.noise, True, kind)
    errors = np.abs(comparison.errors_from((state.vector() for state in starts), count))
    error, noise = float(errors.max()), comparison.noise
    if claim.state is not None:
        return Reading(error, noise, True, "the exact error")
    if claim.norm == "frobenius" and not claim.observables:
        mean = float(np.sqrt(np.mean(errors**2)))
        kind = "an estimate, from some random states"
        return Reading(mean, noise + _SAMPLING_NOISE * mean, False, kind)
    return Reading(error, noise, False, "a lower estimate, from some states")


def _random_states(num_qubits: int, count: int, seed: int, as_products: bool) -> Iterator[State]:
    """A random entangled state gives a local observable nearly 0, so those need products.

    Every other product has all its qubits alike, so that their errors add up.
    """
    generator = np.random.default_rng(seed)

    def unit_rows(rows: int, length: int) -> np.ndarray:
        gaussian = generator.standard_normal((rows, 2 * length)).view(complex)
        return gaussian / np.linalg.norm(gaussian, axis=1, keepdims=True)

    for trial in range(count):
        if as_products:
            factors = unit_rows(num_qubits if trial % 2 else 1, 2)
            yield State("of a trial", num_qubits, np.resize(factors, (num_qubits, 2)))
        else:
            yield State("of a trial", num_qubits, amplitudes=unit_rows(1, 1 << num_qubits)[0])


def _estimated(comparison: Comparison, claim: Claim, starts: list[State]) -> Reading:
    """Past state-vector size, try the light cone where it is quick, and then a chain."""
    if not comparison.scale:
        return Reading(0.0, 0.0, True, "the observable is a constant")
    order = chain_order(comparison.reference)
    reading, cause = None, "there is no observable of Pauli strings"
    is_quick = sum(map(len, comparison.observables)) <= _FEW_STRINGS
    if claim.has_pauli_observables and (order is None or is_quick):
        try:
            reading = estimate_on_patches(comparison, starts)
        except CannotCut as reason:
            cause = str(reason)
    is_settled = reading is not None and reading.noise <= _SETTLED * reading.error + 1e-8
    if order is not None and not is_settled:
        try:
            reading = estimate_on_chain(comparison, starts, order)
        except ValueError:
            if reading is None:
                raise
    if reading is None:
        raise ValueError(
            f"circuit acts on {comparison.simulation.width} qubits, too many for a state vector; "
            f"they form no chain, and no light cone can be cut out, since {cause}"
        )
    return reading if claim.state else reading._replace(kind=f"{reading.kind}, on some states")


def _check_width(name: str, width: int) -> None:
    if width > MAX_QUBITS:
        raise ValueError(
            f"{name} acts on {width} qubits, past the limit of {MAX_QUBITS} to simulate"
        )
