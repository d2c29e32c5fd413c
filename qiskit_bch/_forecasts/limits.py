"""What a forecast may spend, and the sizes that it works with."""

from qiskit_bch._numerics.work import SECOND

# The qubits of ever larger patches. Only a small conserved sector gets past the first nine.
PATCH_SIZES = (8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 32, 38, 46, 56, 70, 86, 104, 128)
TRIAL_SIZE = 2  # Which of those sizes serves to test spins, and to read correlations.
# A patch has its usual size if it must hold at most this many qubits, and else grows with them.
HELD_QUBITS = 6
MOST_HELD_QUBITS = 22
# A string is kept in one piece if it fits so many qubits, with those between its letters.
JOINED_QUBITS = 12
MOST_PIECES = 4
CONE_ANGLE = 0.01  # A qubit is in the light cone if it can turn an observable by so much.
LONGEST_ANGLE = 1000  # By which the terms on one qubit turn it over the run, at the effort "tight".
MOST_FLIPS = 500  # Sets of qubits that terms flip, and that share one qubit, at the same effort.

# Allowances at the effort "tight": for the patches of one forecast, for the smallest patches, which
# must cover every observable, for a rough look, and for finding what drives an observable.
FORECAST_WORK = 6 * SECOND
COVER_WORK = 20 * SECOND
LOOK_WORK = 0.2 * SECOND
DRIVER_WORK = 10 * SECOND
SPIN_WORK = 6 * SECOND  # For classical spins in place of all the qubits.
SHRINKING_WORK = 4 * SECOND  # For one run with more steps, which shows how the error falls.
FAST_SHARE = 0.2  # Of those, at the effort "fast".
SPARE_SHARE = 0.5  # The most of the call's remaining work for a task that can be done without.
LEVEL_SHARE = 1 / 16  # Of a forecast's allowance, for more than one patch of a size.

SECTOR_STATES = 800_000
SECTOR_QUBITS = 14  # On fewer, finding a sector takes longer than it saves.
# The work of Python: for cutting out a patch, for a layer on it, and for reading one value.
PATCH_WORK, LAYER_WORK, VALUE_WORK = 5e6, 50_000, 50_000
STUDY_LETTER_WORK = 3_000  # For the geometry of a Hamiltonian, and its groups.
# Likewise for cutting down a layer, a list of strings, and a letter.
CUT_LAYER_WORK, CUT_STRINGS_WORK, CUT_LETTER_WORK = 25_000, 700_000, 20
