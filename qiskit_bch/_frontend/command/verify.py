"""``qiskit-bch verify``."""

from argparse import Namespace
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from qiskit.circuit import QuantumCircuit
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparsePauliOp

from qiskit_bch._arguments import checked_time, checked_tolerance
from qiskit_bch._display import Report, Row
from qiskit_bch._frontend.command import evolution
from qiskit_bch._frontend.command.circuit_files import gate_counts, read_circuit
from qiskit_bch._frontend.command.outcome import Outcome
from qiskit_bch._qiskit.certify import estimate_steps
from qiskit_bch._qiskit.verification.measurement import MAX_QUBITS
from qiskit_bch._qiskit.verification.verify import verify
from qiskit_bch._syntheses.synthesis import with_reps


@dataclass(frozen=True, repr=False)
class _Table(Report):
    rows: Sequence[Row]

    def _rows(self) -> Sequence[Row]:
        return self.rows


def run(options: Namespace) -> Outcome:
    formula, time = evolution.chosen_formula(options), checked_time(options.time)
    hamiltonian = evolution.chosen_hamiltonian(options)
    claim = evolution.chosen_claim(hamiltonian, options)
    is_whole = not options.observable and options.initial_state is None and not options.prepared
    if is_whole and hamiltonian.num_qubits > MAX_QUBITS:  # Before the long work of counting steps.
        raise ValueError(
            f"{options.file} has {hamiltonian.num_qubits} qubits, "
            f"past the limit of {MAX_QUBITS} for verify without --observable or --initial-state"
        )
    circuit = None if options.circuit is None else read_circuit(options.circuit)
    if circuit is not None and not (options.steps or options.formula or options.order):
        circuit, form = evolution.chosen_form(hamiltonian, circuit, options)
        if options.tolerance is not None:
            outcome = _against_tolerance(hamiltonian, circuit, claim, form, options)
            return evolution.with_determinant(
                evolution.with_cautions(outcome, circuit), claim, options
            )
        result = verify(circuit, hamiltonian=hamiltonian, time=time, **claim, **form)
    elif options.steps is None:
        estimate = estimate_steps(hamiltonian, time, options.tolerance, formula=formula, **claim)
        circuit = estimate.circuit() if circuit is None else circuit
        result = verify(estimate, circuit)
    else:
        gate = PauliEvolutionGate(hamiltonian, time, "evolution", with_reps(formula, options.steps))
        result = verify(gate, circuit, **claim)
        circuit = gate.definition if circuit is None else circuit
    gates = gate_counts(circuit)
    data = {
        **evolution.problem_data(hamiltonian, options),
        **evolution.certificate_data(result.certificate),
        "gates": gates,
        "error": result.error,
        "exact": result.exact,
        "holds": result.holds,
    }
    outcome = Outcome(str(_Table([_gates_row(gates), *result._rows()])), data, result.holds)
    return evolution.with_determinant(evolution.with_cautions(outcome, circuit), claim, options)


def _against_tolerance(
    hamiltonian: SparsePauliOp,
    circuit: QuantumCircuit,
    claim: dict[str, Any],
    form: dict[str, Any],
    options: Namespace,
) -> Outcome:
    """The verdict and the data are those of the measurement alone."""
    tolerance = checked_tolerance(options.tolerance)
    if form["prepared"] or form["ancillas"] or form["time_parameter"] is not None:
        result = verify(circuit, hamiltonian=hamiltonian, time=options.time, **claim, **form)
    else:  # Beside a gate, the global phase counts.
        result = verify(
            PauliEvolutionGate(hamiltonian, options.time, "evolution"), circuit, **claim
        )
    gates, holds = gate_counts(circuit), result.error <= tolerance
    data = {
        **evolution.problem_data(hamiltonian, options),
        **dict.fromkeys(evolution.certificate_data(result.certificate)),
        "norm": result.certificate.norm,
        "quantity": result.certificate.quantity,
        "gates": gates,
        "error": result.error,
        "exact": result.exact,
        "holds": holds,
    }
    rows = [
        _gates_row(gates),
        *(row for row in result._rows() if row[0] != "verdict"),
        ("tolerance", f"{tolerance:g}"),
        ("verdict", "that is within the tolerance" if holds else "THE TOLERANCE IS EXCEEDED"),
    ]
    return Outcome(str(_Table(rows)), data, holds)


def _gates_row(gates: dict[str, int]) -> Row:
    return "gates", ", ".join(f"{count} {name}" for name, count in gates.items()) or "none"
