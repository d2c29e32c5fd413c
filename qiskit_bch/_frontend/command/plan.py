"""``qiskit-bch plan``."""

from argparse import Namespace

from qiskit_bch._frontend.command import evolution
from qiskit_bch._frontend.command.backends import chosen_backend
from qiskit_bch._frontend.command.circuit_files import check_destination, write_circuit
from qiskit_bch._frontend.command.outcome import Outcome
from qiskit_bch._qiskit.plan import plan_evolution

_CANDIDATE_KEYS = ("formula", "arrangement", "steps", "cost", "bound", "proved", "forecast")


def run(options: Namespace) -> Outcome:
    hamiltonian = evolution.chosen_hamiltonian(options)
    if options.output is not None:
        check_destination(options.output, source=options.file)
    claim = evolution.chosen_claim(hamiltonian, options)
    plan = plan_evolution(
        hamiltonian,
        options.time,
        options.tolerance,
        cost=options.cost,
        backend=None if options.backend is None else chosen_backend(options.backend, options.cost),
        max_cost=options.max_cost,
        effort=options.effort,
        evidence=options.evidence,
        ancillas=options.ancillas,
        **claim,
    )
    text = f"{plan}\n\n{plan.candidates}"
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
    if options.max_cost is not None:
        data["max_cost"] = options.max_cost
    if options.backend is not None:
        data["backend"] = options.backend
    data |= plan._output.data()
    if options.output is not None:
        write_circuit(plan.circuit(), options.output)
        text += f"\n\nSaved the circuit as {options.output}"
        if options.backend is not None and options.output.lower().endswith(".qasm"):
            text += (
                f"\nOpenQASM 3 keeps no layout. Qubits 0, 1, ... start on {data['initial_layout']} "
                f"and end on {data['final_layout']}"
            )
    return evolution.with_determinant(Outcome(text, data), claim, options)
