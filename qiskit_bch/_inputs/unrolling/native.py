"""The gates that Qiskit holds as plain data, which is all that its transpiler reads of them.

The Python object beside that data may say something else. It may have been changed after it was
appended, hold a stale definition, or be of a subclass with its own. So it is built anew.
"""

from qiskit.circuit import CircuitInstruction, Operation, QuantumCircuit
from qiskit.circuit.library import C3XGate

from qiskit_bch._inputs.unrolling.namesakes import STANDARD

NAMES = frozenset({"unitary", "pauli_product_rotation"})  # Besides those of the standard gates.
_KINDS = {name: gate._standard_gate for name, gate in (STANDARD | {"mcx": C3XGate()}).items()}


def as_held(instruction: CircuitInstruction) -> CircuitInstruction:
    """Return the instruction without the Python object that it was made from."""
    if instruction.is_standard_gate():
        kind = _KINDS[instruction.name]
        return CircuitInstruction.from_standard(kind, instruction.qubits, instruction.params)
    circuit = QuantumCircuit(list(instruction.qubits), list(instruction.clbits))
    circuit._append(instruction)
    return circuit.copy().data[0]


def operation_of(instruction: CircuitInstruction) -> Operation:
    """Return the operation as the transpiler sees it."""
    is_native = instruction.is_standard_gate() or instruction.name in NAMES
    return (as_held(instruction) if is_native else instruction).operation
