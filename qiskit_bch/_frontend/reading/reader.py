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
from qiskit_bch._frontend.reading.hdf5 import HDF5_SIGNATURE, opened
from qiskit_bch._frontend.reading.molecules.fcidump import Fcidump
from qiskit_bch._frontend.reading.molecules.molecular_data import MolecularData, is_molecular_data
from qiskit_bch._frontend.reading.terms.collector import TermCollector
from qiskit_bch._molecules.integrals import MoleculeError
from qiskit_bch._molecules.jordan_wigner import jordan_wigner
from qiskit_bch._molecules.spin_orders import INTERLEAVED, check_spin_order, reordered

_Content = TermCollector | Fcidump | MolecularData

# In a typed sum, unlike a file, a string may lack its coefficient.
_BARE_STRING = re.compile(r"(^|[-+])\s*(?=[IXYZ])")


def read_hamiltonian(
    path: str | os.PathLike[str],
    *,
    key: str | None = None,
    reverse_labels: bool = False,
    spin_order: str = INTERLEAVED,
) -> SparsePauliOp:
    r"""Read a Hamiltonian from a file, whose format is recognised by its content.

    The file may hold plain lines of terms, OpenFermion or PennyLane text, CSV, JSON or a printed
    Python value, any of them gzipped, or HamLib's HDF5. Nothing in it is evaluated. The integrals
    of an FCIDUMP, restricted or not, or of OpenFermion's ``MolecularData``, are mapped by
    Jordan–Wigner. The manual's page on file formats lists the forms and the limits on size.

    Args:
        path: The file to read.
        key: The dataset of an HDF5 file, or the top-level entry of a JSON object, that holds the
            Hamiltonian. It is needed only when several could.
        reverse_labels: Put the first letter of a dense label on qubit 0. By default the last
            letter is, as in Qiskit. Indexed strings such as ``X0 Z2`` are not affected.
        spin_order: Where the integrals' n orbitals go. With ``"interleaved"``, orbital p is on
            qubits 2p (spin up) and 2p + 1, as in OpenFermion. With ``"blocks"`` it is on p and
            n + p, as in ffsim and Qiskit Nature. A file of Pauli terms cannot be reordered.

    Returns:
        The terms in the file's order, with real coefficients. None is merged or dropped.

    Raises:
        ValueError: If the content is malformed, ambiguous, not Hermitian or above a limit. The
            message is one line, with the file, the line in it and the cause. Also if ``spin_order``
            is unknown, or is ``"blocks"`` for a file of Pauli terms.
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
    check_spin_order(spin_order)
    with _content_of(path, key) as content:
        if not isinstance(content, TermCollector):
            return jordan_wigner(reordered(content.molecule(), spin_order), limits.check_operator)
        operator = content.to_operator(reverse_labels=reverse_labels)
        if spin_order != INTERLEAVED:
            raise ReadError(
                f"the spin order {spin_order!r} is for a molecule's integrals, but this file holds "
                "Pauli terms, whose qubits are already fixed; leave that option out"
            )
        return operator


def read_observable(
    source: str, num_qubits: int, *, reverse_labels: bool, spin_order: str = INTERLEAVED
) -> SparsePauliOp:
    """Read an operator from a file or, if there is none of that name, from the text itself.

    ``spin_order`` is the Hamiltonian's. Pauli terms name its qubits, and stay as they are.
    """
    check_spin_order(spin_order)
    with _content_of(source, None) if os.path.exists(source) else _typed(source) as content:
        if not isinstance(content, TermCollector):
            return jordan_wigner(reordered(content.molecule(), spin_order), limits.check_operator)
        return content.to_operator(reverse_labels=reverse_labels, least_width=num_qubits)


@contextmanager
def _typed(text: str) -> Iterator[_Content]:
    try:
        yield read_text(_BARE_STRING.sub(r"\g<0>1 ", text), None)
    except (ReadError, MoleculeError) as error:
        raise ValueError(
            f"--observable {quote(text)} is no file, and no sum such as 'Z0 Z1 + 0.5 X2': {error}"
        ) from None


def hartree_fock_label(
    path: str | os.PathLike[str], *, key: str | None = None, spin_order: str = INTERLEAVED
) -> str:
    """Return a molecule's Hartree–Fock state, such as ``"0011"``, in the sector of its file."""
    check_spin_order(spin_order)
    with _content_of(path, key) as content:
        if isinstance(content, TermCollector):
            raise ReadError(
                "only an FCIDUMP states its electrons, or OpenFermion's MolecularData; give the "
                "state as a label such as 0011"
            )
        return content.hartree_fock_label(spin_order)


@contextmanager
def _content_of(path: str | os.PathLike[str], key: str | None) -> Iterator[_Content]:
    """Read a file, and put its name on any error in reading or using the content."""
    place = os.fsdecode(path)
    if not place.isprintable():
        place = repr(place)
    try:
        with open(path, "rb") as file:
            data = file.read(len(HDF5_SIGNATURE))
            if data == HDF5_SIGNATURE:
                with opened(file) as datasets:
                    if key is None and is_molecular_data(datasets):
                        yield MolecularData(datasets)
                        return
                    name = datasets.chosen(key)
                    data = datasets.text(name)
                place, key = f"{place}, dataset {name!r}", None
            else:
                check_size(os.fstat(file.fileno()).st_size, "the file")
                data += file.read(limits.MAX_BYTES)
                check_size(len(data), "the file")  # a pipe has no size until it is read
        yield read_text(decode(unpack(data)), key)
    except (ReadError, MoleculeError) as error:
        if isinstance(error, ReadError) and error.line is not None:
            place += f", line {error.line}"
        raise ValueError(f"{place}: {error}") from None
