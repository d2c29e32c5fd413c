"""How large a file may be. Each limit is checked before the memory behind it is taken."""

from qiskit_bch._frontend.reading.errors import ReadError

MAX_BYTES = 64 * 2**20  # of a text file, packed or unpacked, or of one HDF5 dataset
MAX_NESTING = 32
MAX_VALUES = 5_000_000  # strings, numbers and lists in JSON, all held until the shape is known
MAX_COLUMNS = 100
MAX_ROW_LENGTH = 2**17  # the longest field that the csv module takes
MAX_QUBITS = 100_000
MAX_TERMS = 1_000_000
MAX_TERMS_TIMES_QUBITS = 2**28  # a SparsePauliOp stores two bytes for each


def check_terms(terms: int, line: int | None = None) -> None:
    if terms > MAX_TERMS:
        raise ReadError(f"more terms than the limit of {MAX_TERMS:,}", line)


def check_operator(terms: int, width: int, line: int | None = None) -> None:
    """Refuse an operator that has, or will have at least, this many terms and qubits."""
    if width > MAX_QUBITS:
        raise ReadError(f"{width:,} qubits are above the limit of {MAX_QUBITS:,}", line)
    check_terms(terms, line)
    if terms * width > MAX_TERMS_TIMES_QUBITS:
        raise ReadError(
            f"{terms:,} terms times {width:,} qubits is above the limit of "
            f"{MAX_TERMS_TIMES_QUBITS:,}",
            line,
        )
