"""How much work a simulation may spend. These are tuned; no bound's truth rests on them."""

from qiskit_bch._algebra.pauli.work import SECOND

# The work of one call into NumPy, of updating one amplitude, and of a product of matrices over
# the cube of their size.
CALL_WORK = 8_000
UPDATE_WORK = 0.7
PRODUCT_WORK = 0.12

# For the exact evolution, which is computed once; for the circuit at one number of steps; and for
# trying every smaller number.
EXACT_SIDE_WORK = 25 * SECOND
CIRCUIT_SIDE_WORK = 8 * SECOND
SCAN_WORK = 1 * SECOND

MATRIX_QUBITS = 10
MATRIX_TERMS = 20_000
MATRIX_WORK = 6 * SECOND
PRODUCTS_PER_PROOF = 20
VECTOR_QUBITS = 24
