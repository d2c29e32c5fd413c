"""The states from which an observable is tried when the claim is for every state."""

import numpy as np

from qiskit_bch._certificates.states import State


def trial_states(num_qubits: int, count: int, seed: int) -> list[State]:
    """Return product states, since a random entangled one gives every observable nearly 0.

    Every other one has all its qubits alike, so that their errors add up.
    """
    generator, states = np.random.default_rng(seed), []
    for trial in range(count):
        factors = generator.standard_normal((num_qubits if trial % 2 else 1, 4)).view(complex)
        factors /= np.linalg.norm(factors, axis=1, keepdims=True)
        states.append(State("of a trial", num_qubits, np.resize(factors, (num_qubits, 2))))
    return states
