"""Turning the public functions' keywords into one claim, about one evolution."""

import copy
import math
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

from qiskit.circuit import Parameter, ParameterExpression
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparseObservable
from qiskit.synthesis import ProductFormula

from qiskit_bch._algebra.pauli.convert import labels_of
from qiskit_bch._algebra.pauli.hamiltonian import Hamiltonian, HamiltonianLike, real_part
from qiskit_bch._arguments import NORMS, check_choice, checked_time
from qiskit_bch._certificates.claim import Claim
from qiskit_bch._formulas.driven import expressions
from qiskit_bch._formulas.driven.drive import Drive, parameters_of
from qiskit_bch._qiskit.controls import split_controls
from qiskit_bch._qiskit.observables import ObservablesLike, observables_of
from qiskit_bch._qiskit.states import StateLike, state_of

TimeLike: TypeAlias = float | tuple[float, float]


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
        """An operator that a gate can hold: H, or the constant stand-in of a driven H."""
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

    def gate(self, synthesis: ProductFormula) -> PauliEvolutionGate:
        """Return a gate to hand to ``synthesis``. A driven one serves no other purpose."""
        time = self.claim.time if self.claim.start is None else self.parameter
        return PauliEvolutionGate(self.gate_operator, time, "evolution", synthesis)


def evolution_of(
    hamiltonian: HamiltonianLike,
    time: TimeLike,
    norm: str = "spectral",
    observable: ObservablesLike | None = None,
    initial_state: StateLike | None = None,
    time_parameter: Parameter | None = None,
) -> Evolution:
    start, stop = _times(time)
    if time_parameter is not None and not isinstance(time_parameter, Parameter):
        raise TypeError(f"time_parameter must be a Parameter, got {time_parameter!r}")
    if time_parameter is None or not parameters_of(hamiltonian):
        packed = split_controls(hamiltonian)[0]
        claim = _claim(packed, Claim(stop, norm, start=start), observable, initial_state)
        parameter = Parameter("t") if time_parameter is None else time_parameter
        return Evolution(claim, real_part(hamiltonian), parameter)
    if start is not None:
        raise ValueError(
            "time must be one number for a hamiltonian that depends on time_parameter, since the "
            "angles follow the schedule; CertifiedTrotterQRTE gives certified values on the way"
        )
    if norm == "energy":
        raise ValueError('norm="energy" needs a constant hamiltonian, but got a time_parameter')
    drive = Drive.read(hamiltonian, time_parameter, stop)
    claim = _claim(drive, Claim(stop, norm, driven=True), observable, initial_state)
    return Evolution(claim, copy.deepcopy(hamiltonian), time_parameter, drive)


def claim_of(
    hamiltonian: HamiltonianLike,
    time: TimeLike,
    norm: str = "spectral",
    observable: ObservablesLike | None = None,
    initial_state: StateLike | None = None,
) -> Claim:
    """Return the claim for a constant Hamiltonian."""
    start, stop = _times(time)
    return _claim(hamiltonian, Claim(stop, norm, start=start), observable, initial_state)


def times_of_gate(gate: PauliEvolutionGate, values: TimeLike | None) -> TimeLike:
    """Return the gate's time, or the range of it while its Parameter takes a range of values."""
    time = gate.time
    is_symbolic = isinstance(time, ParameterExpression) and time.parameters
    if values is None and is_symbolic:
        raise ValueError(
            f"time must be a number to certify a tolerance, got the symbolic {time}; "
            f"bind it, or give the range of its values as time=(start, stop)"
        )
    if values is None:
        return time
    start, stop = _times(values)
    if not is_symbolic:
        raise ValueError(f"time= is for a gate whose time is a Parameter, but its time is {time}")
    terms = expressions.read(time) if len(time.parameters) == 1 else {}
    if terms.keys() != {expressions.TIME}:
        raise ValueError(f"the gate's time must be a multiple of one Parameter, got {time}")
    ends = [
        terms[expressions.TIME] * Fraction(end) for end in (stop if start is None else start, stop)
    ]
    return _rounded_away(ends[0], ends[1]), _rounded_away(ends[1], ends[0])


def _rounded_away(value: Fraction, other: Fraction) -> float:
    nearest = float(value)
    return (
        nearest
        if nearest == value
        else math.nextafter(nearest, math.inf * (1 if value > other else -1))
    )


def _times(time: Any) -> tuple[float | None, float]:
    """Return the start of a range, if there is one, and the time."""
    if not (isinstance(time, tuple | list) or getattr(time, "ndim", 0) == 1):
        return None, checked_time(time)
    if len(time) != 2:
        raise ValueError(f"time must be a number or a pair (start, stop), got {len(time)} values")
    return checked_time(time[0]), checked_time(time[1])


def _claim(
    hamiltonian: HamiltonianLike | Hamiltonian,
    claim: Claim,
    observable: ObservablesLike | None,
    initial_state: StateLike | None,
) -> Claim:
    """Check the norm of a claim on the whole operator, and narrow it to what is measured."""
    norm = claim.norm
    check_choice("norm", norm, (*NORMS, "energy"))
    if observable is None and initial_state is None:
        return claim
    if norm == "frobenius" and initial_state is not None:
        raise ValueError(
            'norm="frobenius" averages over random states, so it takes no initial_state'
        )
    if norm == "energy" and observable is not None:
        raise ValueError('norm="energy" bounds the eigenvalues of H, so it takes no observable')
    if not isinstance(hamiltonian, Hamiltonian):
        hamiltonian = split_controls(hamiltonian)[0]
    width = hamiltonian.num_qubits
    observables = () if observable is None else observables_of(observable, width)
    state = None if initial_state is None else state_of(initial_state, width)
    if norm == "energy" and state is not None and state.bits is None:
        raise ValueError(
            f'norm="energy" takes a basis state as initial_state, to pick a sector, '
            f"got the state {state.name}"
        )
    return replace(claim, observables=observables, state=state)
