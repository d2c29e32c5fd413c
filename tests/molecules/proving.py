"""One prover's certificate, and the true error beside it."""

from scipy.linalg import expm

from qiskit_bch._inputs.claims import claim_of
from qiskit_bch._syntheses.probing import formula_of, with_reps
from tests.molecules.fermions import unitary_of
from tests.oracles import dense
from tests.proving import certifier_of


def certificate(prover, hamiltonian, synthesis, reps, time, **claim):
    formula, claim = formula_of(synthesis, hamiltonian), claim_of(hamiltonian, time, **claim)
    return certifier_of(prover, formula, claim).certificate(reps)


def difference(hamiltonian, synthesis, reps, time):
    circuit = unitary_of(hamiltonian, time, with_reps(synthesis, reps))
    return circuit - expm(-1j * time * dense(hamiltonian))
