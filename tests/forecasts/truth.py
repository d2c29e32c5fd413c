"""The true error along a run, from SciPy and Qiskit's own state vectors."""

import numpy as np
from qiskit.quantum_info import Statevector
from scipy.sparse.linalg import expm_multiply

from qiskit_bch._syntheses.synthesis import with_reps
from tests.oracles import evolution


def errors_along(hamiltonian, time, formula, steps, observables, state):
    """Return the largest error of any observable, after each step."""
    step = evolution(hamiltonian, time / steps, with_reps(formula, 1)).definition
    ours = Statevector.from_label(state) if isinstance(state, str) else Statevector(state)
    generator = -1j * time / steps * hamiltonian.to_matrix(sparse=True)
    exact, errors = ours, []
    for _ in range(steps):
        ours, exact = ours.evolve(step), Statevector(expm_multiply(generator, exact.data))
        gaps = [ours.expectation_value(x) - exact.expectation_value(x) for x in observables]
        errors.append(np.abs(gaps).max())
    return np.array(errors)
