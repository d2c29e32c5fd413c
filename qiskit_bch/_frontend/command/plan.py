"""``qiskit-bch plan``."""

from argparse import Namespace

from qiskit_bch._frontend.command import evolution
from qiskit_bch._frontend.command.circuit_files import check_destination, write_circuit
from qiskit_bch._frontend.command.outcome import Outcome
from qiskit_bch._qiskit.plan import plan_evolution

_CANDIDATE_KEYS = ("formula", "arrangement", "steps", "cost", "bound", "proved")


def run(options: Namespace) -> Outcome:
    hamiltonian = evolution.chosen_hamiltonian(options)
    if options.output is not None:
        check_destination(options.output, source=options.file)
    plan = plan_evolution(
        hamiltonian, options.time, options.tolerance, norm=options.norm, cost=options.cost
    )
    text = f"{plan}\n\n{plan.candidates}"
    if options.output is not None:
        write_circuit(plan.circuit(), options.output)
        text += f"\n\nSaved the circuit as {options.output}"
    data = {
        **evolution.problem_data(hamiltonian, options),
        **evolution.certificate_data(plan.certificate),
        "cost": plan.cost,
        "cost_measure": options.cost,
        "output": options.output,
        "candidates": [
            {key: getattr(candidate, key) for key in _CANDIDATE_KEYS}
            for candidate in plan.candidates
        ],
    }
    return Outcome(text, data)
