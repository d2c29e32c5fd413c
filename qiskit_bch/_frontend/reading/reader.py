"""The public function: from a path to an operator, or to one line that says what is wrong."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager

from qiskit.quantum_info import SparsePauliOp

from qiskit_bch._frontend.reading import limits
from qiskit_bch._frontend.reading.decoding import check_size, decode, unpack
from qiskit_bch._frontend.reading.errors import ReadError, quote
from qiskit_bch._frontend.reading.formats import read_text
from qiskit_bch._frontend.reading.hdf5 import HDF5_SIGNATURE, read_dataset
from qiskit_bch._frontend.reading.molecules.fcidump import Fcidump
from qiskit_bch._frontend.reading.molecules.jordan_wigner import jordan_wigner
from qiskit_bch._frontend.reading.terms.collector import TermCollector

# In a typed sum, unlike a file, a string may lack its coefficient.
_BARE_STRING = re.compile(r"(^|[-+])\s*(?=[IXYZ])")


def read_hamiltonian(
    path: str | os.PathLike[str], *, key: str | None = None, reverse_labels: bool = False
) -> SparsePauliOp:
    r"""Read a Hamiltonian from a file, whose format is recognised by its content.

    The file may hold plain lines of terms, OpenFermion or PennyLane text, CSV, JSON or a printed
    Python value, any of them gzipped, or HamLib's HDF5. Nothing in it is evaluated. The integrals
    of an FCIDUMP, restricted or not, are mapped by Jordan–Wigner, with orbital p on qubits 2p (spin
    up) and 2p + 1. The manual's page on file formats lists the forms and the limits on size.

    Args:
        path: The file to read.
        key: The dataset of an HDF5 file, or the top-level entry of a JSON object, that holds the
            Hamiltonian. It is needed only when several could.
        reverse_labels: Put the first letter of a dense label on qubit 0. By default the last
            letter is, as in Qiskit. Indexed strings such as ``X0 Z2`` are not affected.

    Returns:
        The terms in the file's order, with real coefficients. None is merged or dropped.

    Raises:
        ValueError: If the content is malformed, ambiguous, not Hermitian or above a limit. The
            message is one line, with the file, the line in it and the cause.
        OSError: If the file cannot be opened.

    Example:
        >>> from pathlib import Path
        >>> from tempfile import TemporaryDirectory
        >>> with TemporaryDirectory() as folder:
        ...     path = Path(folder, "ising.txt")
        ...     _ = path.write_text("-1.0 [Z0 Z1] +\n0.5 [X0]")
        ...     read_hamiltonian(path).to_list()
        [('ZZ', (-1+0j)), ('IX', (0.5+0j))]
    """
    with _content_of(path, key) as content:
        if isinstance(content, Fcidump):
            return jordan_wigner(content.molecule())
        return content.to_operator(reverse_labels=reverse_labels)


def read_observable(source: str, num_qubits: int, *, reverse_labels: bool) -> SparsePauliOp:
    """Read an operator from a file or, if there is none of that name, from the text itself."""
    with _content_of(source, None) if os.path.exists(source) else _typed(source) as content:
        if isinstance(content, Fcidump):
            return jordan_wigner(content.molecule())
        return content.to_operator(reverse_labels=reverse_labels, least_width=num_qubits)


@contextmanager
def _typed(text: str) -> Iterator[TermCollector | Fcidump]:
    try:
        yield read_text(_BARE_STRING.sub(r"\g<0>1 ", text), None)
    except ReadError as error:
        raise ValueError(
            f"--observable {quote(text)} is no file, and no sum such as 'Z0 Z1 + 0.5 X2': {error}"
        ) from None


def hartree_fock_label(path: str | os.PathLike[str], *, key: str | None = None) -> str:
    """Return an FCIDUMP's Hartree–Fock state, such as ``"0011"``, in the sector of its header."""
    with _content_of(path, key) as content:
        if not isinstance(content, Fcidump):
            raise ReadError(
                "only an FCIDUMP states its electrons; give the state as a label such as 0011"
            )
        return content.hartree_fock_label()


@contextmanager
def _content_of(path: str | os.PathLike[str], key: str | None) -> Iterator[TermCollector | Fcidump]:
    """Read a file, and put its name on any error in reading or using the content."""
    place = os.fsdecode(path)
    if not place.isprintable():
        place = repr(place)
    try:
        with open(path, "rb") as file:
            data = file.read(len(HDF5_SIGNATURE))
            if data == HDF5_SIGNATURE:
                name, data = read_dataset(file, key)
                place, key = f"{place}, dataset {name!r}", None
            else:
                check_size(os.fstat(file.fileno()).st_size, "the file")
                data += file.read(limits.MAX_BYTES)
                check_size(len(data), "the file")  # a pipe has no size until it is read
        yield read_text(decode(unpack(data)), key)
    except ReadError as error:
        if error.line is not None:
            place += f", line {error.line}"
        raise ValueError(f"{place}: {error}") from None
