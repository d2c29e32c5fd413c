"""How large a file may be. Each limit is checked before the memory behind it is taken."""

MAX_BYTES = 64 * 2**20  # of a text file, packed or unpacked, or of one HDF5 dataset
MAX_NESTING = 32
MAX_VALUES = 5_000_000  # strings, numbers and lists in JSON, all held until the shape is known
MAX_COLUMNS = 100
MAX_ROW_LENGTH = 2**17  # the longest field that the csv module takes
MAX_QUBITS = 100_000
MAX_TERMS = 1_000_000
MAX_TERMS_TIMES_QUBITS = 2**28  # a SparsePauliOp stores two bytes for each
