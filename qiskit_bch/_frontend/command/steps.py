"""``qiskit-bch steps``."""

from argparse import Namespace

from qiskit_bch._frontend.command import evolution
from qiskit_bch._frontend.command.outcome import Outcome
from qiskit_bch._qiskit.certify import estimate_steps


def run(options: Namespace) -> Outcome:
    formula = evolution.chosen_formula(options)
    hamiltonian = evolution.chosen_hamiltonian(options)
    estimate = estimate_steps(
        hamiltonian,
        options.time,
        options.tolerance,
        formula=formula,
        effort=options.effort,
        **evolution.chosen_claim(hamiltonian, options),
    )
    data = evolution.problem_data(hamiltonian, options)
    return Outcome(str(estimate), data | evolution.certificate_data(estimate.certificate))
