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

# A simulation is refined until its losses are this share of the error that it finds. It is of no
# use once they are this share of the observable or the state.
SETTLED_SHARE = 0.1
USELESS_LOSS = 0.05

NETWORK_SPAN = 5
NETWORK_ACCURACIES = (2e-3, 1e-4, 3e-6, 1e-7)
NETWORK_EDGE = 0.02  # The angle at the edge of a patch, over the accuracy.
NETWORK_CUT = 20  # The most that cutting a patch and its loops may cost, over the accuracy.
NETWORK_ENTRIES = 1 << 23
NETWORK_TIME_BINS = 16
FINE_FORMULA_WORK = 2 * SECOND
# Splitting a matrix: once; and for each entry and each row, past a hundred, of its shorter side.
SPLIT_WORK = 50_000
SVD_WORK = 1.8
QR_WORK = 0.4

PROPAGATION_THRESHOLDS = (1e-5, 1e-7, 1e-9, 1e-12)
PROPAGATION_ANGLE = 0.5
PROPAGATION_WORK = 4 * SECOND
LEAST_SUBSTEP_WORK = 500_000
DIFFERENCE_NORM_WORK = 0.5 * SECOND
