"""Turning a user's circuit and the keywords about it into one claim on its gates."""

from typing import NamedTuple

from qiskit.circuit import Parameter, QuantumCircuit

from qiskit_bch._algebra.pauli.hamiltonian import Hamiltonian, HamiltonianLike
from qiskit_bch._certificates.claim import Claim
from qiskit_bch._circuits.diagnosis import Opening
from qiskit_bch._circuits.driven import integral_of
from qiskit_bch._circuits.pieces import Pieces, Timing, pieces_of
from qiskit_bch._circuits.preparations import split_off
from qiskit_bch._circuits.reading import base_formula, target_of
from qiskit_bch._formulas.driven.drive import Drive
from qiskit_bch._inputs.claims import claim_of, evolution_of
from qiskit_bch._inputs.layouts import BARE, Form
from qiskit_bch._inputs.observables import ObservablesLike
from qiskit_bch._inputs.states import StateLike
from qiskit_bch._inputs.times import TimeLike, times_of

_PERMUTED = "the qubits end permuted, and the energies are those of the circuit with that undone"


class CircuitQuestion(NamedTuple):
    """A claim on the ``pieces`` of a ``circuit`` that is meant to evolve by ``hamiltonian``.

    If the circuit prepares its own state, the pieces are the rest of it. They then start from a
    state that is within ``state_distance`` of the claim's.
    """

    circuit: QuantumCircuit
    pieces: Pieces
    hamiltonian: Hamiltonian
    claim: Claim
    notes: tuple[str, ...] = ()
    state_distance: float = 0.0
    opening: Opening = Opening.AS_GIVEN


def question_of(
    circuit: QuantumCircuit,
    hamiltonian: HamiltonianLike | None,
    time: TimeLike | None,
    norm: str,
    observable: ObservablesLike | None,
    initial_state: StateLike | None,
    form: Form = BARE,
    time_parameter: Parameter | None = None,
) -> CircuitQuestion:
    """Check the public functions' keywords for a circuit."""
    if hamiltonian is None or time is None:
        raise TypeError(
            "a QuantumCircuit needs hamiltonian= and time=, which say what it should evolve; "
            "without them, gate must be a PauliEvolutionGate"
        )
    times = times_of(time)
    parameter, drive = times.parameter, None
    if time_parameter is not None:
        evolution = evolution_of(
            hamiltonian, times, norm, observable, initial_state, time_parameter
        )
        parameter, drive = evolution.parameter, evolution.drive
    packed = drive or Hamiltonian.of(hamiltonian)
    claim = claim_of(packed, times, norm, observable, initial_state, driven=drive is not None)
    if claim.start is None and parameter is not None and parameter in circuit.parameters:
        circuit = circuit.assign_parameters({parameter: claim.time})
    return question_on(circuit, packed, claim.without_phase(), form, parameter)


def question_on(
    circuit: QuantumCircuit,
    hamiltonian: Hamiltonian,
    claim: Claim,
    form: Form = BARE,
    parameter: Parameter | None = None,
) -> CircuitQuestion:
    """For a claim on several times, ``parameter`` is the time, or else the circuit's only one."""
    if claim.norm == "energy" and not claim.longest_time:
        raise ValueError('a circuit has no energies, since norm="energy" needs a time other than 0')
    if form.prepared:
        _check_one_start(claim)
    pieces = pieces_of(circuit, hamiltonian.num_qubits, _timing(circuit, claim, parameter), form)
    notes = []
    if form.ancillas:
        notes.append("the ancillas start in 0, and whatever is left on them counts as error")
    if claim.norm == "energy" and pieces.outputs != list(range(pieces.num_qubits)):
        notes.append(_PERMUTED)
    question = CircuitQuestion(circuit, pieces, hamiltonian, claim, tuple(notes))
    return _after_preparation(question) if form.prepared else question


def _timing(circuit: QuantumCircuit, claim: Claim, parameter: Parameter | None) -> Timing | None:
    if claim.start is None:
        return None
    if not circuit.parameters:
        raise ValueError("time must be one number for a circuit that has no Parameter")
    if parameter is None:
        parameter = circuit.parameters[0]
    elif parameter not in circuit.parameters:
        raise ValueError(f"time= gives values of {parameter}, which circuit lacks")
    return Timing(parameter, claim.longest_time)


def _check_one_start(claim: Claim) -> None:
    if claim.norm != "spectral":
        raise ValueError(
            f"prepared=True is about the one state that the circuit makes, so it takes no "
            f'norm="{claim.norm}"'
        )
    if len(claim.states) > 1:
        raise ValueError(f"prepared=True takes one initial_state, got {len(claim.states)}")


def _after_preparation(question: CircuitQuestion) -> CircuitQuestion:
    hamiltonian, claim = question.hamiltonian, question.claim
    if isinstance(hamiltonian, Drive):
        target = integral_of(hamiltonian)
    else:
        target = target_of(base_formula(hamiltonian, claim), claim)
    preparation = split_off(question.circuit, question.pieces, target, claim.state)
    return question._replace(
        pieces=preparation.rest,
        claim=claim._with(state=preparation.state),
        notes=(preparation.note, *question.notes),
        state_distance=preparation.distance,
        opening=Opening.STEPS if preparation.is_sure else Opening.UNSURE,
    )
