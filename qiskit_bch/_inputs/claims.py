"""Turning the public functions' keywords into one claim, about one evolution."""

import copy
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from qiskit.circuit import Parameter
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparseObservable
from qiskit.synthesis import ProductFormula

from qiskit_bch._algebra.pauli.convert import labels_of
from qiskit_bch._algebra.pauli.hamiltonian import Hamiltonian, HamiltonianLike, real_part
from qiskit_bch._arguments import NORMS, check_choice
from qiskit_bch._certificates.claim import Claim
from qiskit_bch._formulas.driven.drive import Drive, parameters_of
from qiskit_bch._inputs.observables import ObservablesLike, observables_of
from qiskit_bch._inputs.states import StateLike, states_of
from qiskit_bch._inputs.times import TimeLike, Times, times_of
from qiskit_bch._simulation.states import State
from qiskit_bch._syntheses.controls import split_controls

MAX_CASES = 10_000


class Evolution(NamedTuple):
    """What a user asked to evolve, and what is to be proved of it.

    Attributes:
        operator: A copy of H as it was given, for building circuits. A constant H has lost its
            imaginary dust, which a bound must count.
        parameter: What a driven H depends on, or the circuit's time if the claim has a range.
        drive: H, packed, if the claim is driven.
    """

    claim: Claim
    operator: HamiltonianLike
    parameter: Parameter
    drive: Drive | None = None

    @property
    def gate_operator(self) -> HamiltonianLike:
        """An operator that a gate can hold: H, or the typical values of a driven H."""
        if self.drive is None:
            return self.operator
        parts = [
            SparseObservable.from_sparse_list(
                [(*label, size) for label, size in zip(labels_of(p), p.coeffs, strict=True)],
                self.drive.num_qubits,
            )
            for p in self.drive.parts
        ]
        return parts if isinstance(self.operator, list) else parts[0]

    @property
    def circuit_time(self) -> float | Parameter:
        """The time in a circuit's angles, which is the Parameter if the claim has a range."""
        return self.claim.time if self.claim.start is None else self.parameter

    def gate(self, synthesis: ProductFormula) -> PauliEvolutionGate:
        """Return a gate to hand to ``synthesis``. A driven one serves no other purpose."""
        return PauliEvolutionGate(self.gate_operator, self.circuit_time, "evolution", synthesis)


def evolution_of(
    hamiltonian: HamiltonianLike,
    time: TimeLike,
    norm: str = "spectral",
    observable: ObservablesLike | None = None,
    initial_state: StateLike | None = None,
    time_parameter: Parameter | None = None,
) -> Evolution:
    times = times_of(time)
    if time_parameter is None:
        parameter = Parameter("t") if times.parameter is None else times.parameter
    elif not isinstance(time_parameter, Parameter):
        raise TypeError(f"time_parameter must be a Parameter, got {time_parameter!r}")
    elif times.parameter is not None and times.parameter != time_parameter:
        raise ValueError(
            f"time gives values of {times.parameter}, but time_parameter is {time_parameter}"
        )
    else:
        parameter = time_parameter
    if time_parameter is None or not parameters_of(hamiltonian):
        packed = split_controls(hamiltonian)[0]
        claim = claim_of(packed, times, norm, observable, initial_state)
        return Evolution(claim, real_part(hamiltonian), parameter)
    if times.start is not None:
        raise ValueError(
            "time must be one number for a hamiltonian that depends on time_parameter, since the "
            "angles follow the schedule; CertifiedTrotterQRTE gives certified values on the way"
        )
    if norm == "energy":
        raise ValueError('norm="energy" needs a constant hamiltonian, but got a time_parameter')
    drive = Drive.read(hamiltonian, parameter, times.stop)
    claim = claim_of(drive, times, norm, observable, initial_state, driven=True)
    return Evolution(claim, copy.deepcopy(hamiltonian), parameter, drive)


def evolutions_of(
    hamiltonian: HamiltonianLike,
    times: Sequence[float],
    observable: ObservablesLike,
    initial_state: StateLike,
    time_parameter: Parameter | None,
) -> dict[float, Evolution]:
    """Return an evolution for each distinct time. They share all that does not depend on it."""
    longest = max(times, key=abs)
    first = evolution_of(
        hamiltonian, longest, "spectral", observable, initial_state, time_parameter
    )
    evolutions = {longest: first}
    for time in set(times) - {longest}:
        drive = first.drive and Drive.read(hamiltonian, first.parameter, time)
        evolutions[time] = first._replace(claim=replace(first.claim, time=time), drive=drive)
    return evolutions


def claim_of(
    hamiltonian: HamiltonianLike | Hamiltonian,
    time: TimeLike,
    norm: str = "spectral",
    observable: ObservablesLike | None = None,
    initial_state: StateLike | None = None,
    *,
    driven: bool = False,
) -> Claim:
    times = times_of(time)
    check_choice("norm", norm, (*NORMS, "energy"))
    claim = Claim(times.stop, norm, start=times.start, driven=driven)
    if observable is None and initial_state is None:
        return _with_cases(claim, times, ())
    if norm == "frobenius" and initial_state is not None:
        raise ValueError(
            'norm="frobenius" averages over random states, so it takes no initial_state'
        )
    if norm == "energy" and observable is not None:
        raise ValueError('norm="energy" bounds the eigenvalues of H, so it takes no observable')
    if not isinstance(hamiltonian, Hamiltonian):
        hamiltonian = split_controls(hamiltonian)[0]
    width = hamiltonian.num_qubits
    if observable is not None:
        claim = replace(claim, observables=observables_of(observable, width))
    states = () if initial_state is None else states_of("initial_state", initial_state, width)
    for state in states:
        if norm == "energy" and state.bits is None:
            raise ValueError(
                f'norm="energy" takes a basis state as initial_state, to pick a sector, '
                f"got the state {state.name}"
            )
    return _with_cases(claim, times, states)


def _with_cases(claim: Claim, times: Times, states: tuple[State, ...]) -> Claim:
    """Narrow a claim on a whole range and on every state to the times and states that are given."""
    count = max(len(times.listed), 1) * max(len(states), 1)
    if count > MAX_CASES:
        raise ValueError(
            f"time and initial_state make {count:,} combinations, past the limit of {MAX_CASES:,}; "
            f"give a range as time=(start, stop), or leave out initial_state to cover every state"
        )
    if len(states) == 1:
        claim = replace(claim, state=states[0])
    if not times.listed and len(states) <= 1:
        return claim
    cases = [claim]
    if times.listed:
        cases = [replace(claim, time=time, start=None) for time in times.listed]
    if len(states) > 1:
        cases = [replace(case, state=state) for case in cases for state in states]
    return replace(claim, cases=tuple(cases))
