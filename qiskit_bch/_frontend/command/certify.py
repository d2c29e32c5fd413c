"""``qiskit-bch certify``."""

from argparse import Namespace

from qiskit_bch._frontend.command import evolution
from qiskit_bch._frontend.command.circuit_files import read_circuit
from qiskit_bch._frontend.command.outcome import Outcome
from qiskit_bch._qiskit.certify import certify


def run(options: Namespace) -> Outcome:
    hamiltonian = evolution.chosen_hamiltonian(options)
    claim = evolution.chosen_claim(hamiltonian, options)
    circuit, form = evolution.chosen_form(hamiltonian, read_circuit(options.circuit), options)
    certificate = certify(
        circuit,
        hamiltonian=hamiltonian,
        time=options.time,
        effort=options.effort,
        evidence=options.evidence,
        **claim,
        **form,
    )
    data = evolution.problem_data(hamiltonian, options) | evolution.certificate_data(certificate)
    outcome = evolution.with_cautions(Outcome(str(certificate), data), circuit)
    return evolution.with_determinant(outcome, claim, options)
