"""What simulating costs, and what it may spend. No bound's truth rests on these."""

from qiskit_bch._numerics.work import SECOND

# The work of one call into NumPy, and of updating one amplitude.
CALL_WORK = 8_000
UPDATE_WORK = 0.7
# Over the cube of the matrices' size.
PRODUCT_WORK = 0.12
NORM_WORK = 1.0
SPECTRUM_WORK = 1.6
# The least that it takes to compare two sides, and to compare one block of them.
READING_WORK = 1e6
BLOCK_WORK = 400_000
# Writing out a drive's circuit: for each rotation, and for each step.
LISTED_ROTATION_WORK, LISTED_STEP_WORK = 2_000, 400_000

# Allowances: for the exact evolution, which is computed once, and for one circuit.
EXACT_SIDE_WORK = 25 * SECOND
CIRCUIT_SIDE_WORK = 12 * SECOND
KEPT_SHARE = 0.25  # Of the call's budget. A simulation may give up late, so it leaves this.

# Sizes, which the effort's ``memory`` multiplies: of a state vector, and of all the sides kept.
VECTOR_ENTRIES = 1 << 24
KEPT_ENTRIES = 1 << 25

# Splitting a matrix of a network: once; and for each entry and each row, past a hundred, of its
# shorter side.
SPLIT_WORK = 50_000
SVD_WORK = 1.8
QR_WORK = 0.4
NETWORK_ENTRIES = 1 << 23
NETWORK_SPAN = 5
