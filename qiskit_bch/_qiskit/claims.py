"""Turning the public functions' keywords into one claim."""

from qiskit_bch._algebra.pauli.hamiltonian import Hamiltonian, HamiltonianLike
from qiskit_bch._arguments import NORMS, check_choice, checked_time
from qiskit_bch._certificates.claim import Claim
from qiskit_bch._qiskit.observables import ObservablesLike, observables_of
from qiskit_bch._qiskit.states import StateLike, state_of


def claim_of(
    hamiltonian: HamiltonianLike,
    time: float,
    norm: str = "spectral",
    observable: ObservablesLike | None = None,
    initial_state: StateLike | None = None,
) -> Claim:
    time = checked_time(time)
    check_choice("norm", norm, (*NORMS, "energy"))
    if observable is None and initial_state is None:
        return Claim(time, norm)
    if norm == "frobenius" and initial_state is not None:
        raise ValueError(
            'norm="frobenius" averages over random states, so it takes no initial_state'
        )
    if norm == "energy" and observable is not None:
        raise ValueError('norm="energy" bounds the eigenvalues of H, so it takes no observable')
    width = Hamiltonian.of(hamiltonian).num_qubits
    observables = () if observable is None else observables_of(observable, width)
    state = None if initial_state is None else state_of(initial_state, width)
    if norm == "energy" and state is not None and state.bits is None:
        raise ValueError(
            f'norm="energy" takes a basis state as initial_state, to pick a sector, '
            f"got the state {state.name}"
        )
    return Claim(time, norm, observables, state)
