"""What the bound for shallow circuits may hold and spend. No bound's truth rests on these."""

from qiskit_bch._numerics.work import SECOND

LEAST_QUBITS = 11  # On fewer, whole matrices are quick, and exact.
# The expansion does better at a higher order, or with fewer rotations for each term of H.
MOST_ORDER, LEAST_SWEEPS = 1, 2.5
MOST_ANGLE = 12.0  # By which the terms on one qubit turn it in a step.
MOST_LAYERS, MOST_ROTATIONS = 200, 3_000  # Of gates on one bond, and for each qubit.

RADIUS = 12  # Of a train, around its own site.
MOST_RANK = 160
DENSE_SITES = 8

# The losses of one site's trains: at first, at the least, and as a share of what they find.
FIRST_ACCURACY, FINEST_ACCURACY, LOSS_SHARE = 1e-3, 1e-9, 0.15
CUTS = 300  # About how many truncations share them.
GROWTH = 0.45  # The work grows like this power of the accuracy,
REFINING_SHARE = 0.4  # and one finer pass may take this share of what is left.

WORK = 30 * SECOND
CALL_WORK, SPLIT_WORK, SVD_WORK, QR_WORK = 8_000, 50_000, 1.2, 0.3
