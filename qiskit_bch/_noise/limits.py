"""What a forecast of noise may hold and spend."""

from qiskit_bch._numerics.work import SECOND

MOST_GATES = 2_000_000
MOST_CHANNELS = 200_000  # On pairs of qubits, over all variants. Each takes 2 kB.
MOST_DENSE_QUBITS = 12
FIRST_STRINGS, MOST_STRINGS = 32, 600_000

FORECAST_WORK = 10 * SECOND  # At the effort "tight".
FAST_SHARE = 0.2  # Of that, at the effort "fast".
RUN_WORK = 200_000  # To set up a propagation.
GATE_WORK = 15_000  # To read a gate, and to multiply it into a block.
