"""Take the text of one dataset out of an HDF5 file, as HamLib stores its Hamiltonians."""

import io
from typing import Any, BinaryIO

from qiskit_bch._frontend.reading.decoding import check_size
from qiskit_bch._frontend.reading.errors import ReadError, ask_for_key, quote

HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"


def read_dataset(file: BinaryIO, key: str | None) -> tuple[str, bytes]:
    """Return the name and content of the dataset ``key``, or of the only dataset."""
    try:
        import h5py
    except ImportError:
        raise ReadError("reading HDF5 needs h5py: pip install 'qiskit-bch[hdf5]'") from None
    try:
        with h5py.File(file, "r") as root:
            datasets = _stored_datasets(root)
            if not datasets:
                raise ReadError("the file stores no datasets, and links are not followed")
            name = next(iter(datasets)) if key is None else _plain_path(key)
            if name not in datasets or (key is None and len(datasets) > 1):
                raise ask_for_key(list(datasets), key)
            return name, _text_of(root[datasets[name]], name, file)
    except ReadError:
        raise
    except (OSError, KeyError, OverflowError, RuntimeError, TypeError, ValueError) as error:
        # h5py maps the failures of its C library onto all of these.
        raise ReadError(f"the HDF5 data is damaged: {' '.join(str(error).split())}") from None


def _plain_path(key: str) -> str:
    """HDF5 passes over extra slashes and ``.`` in a path."""
    return "/".join(part for part in key.split("/") if part not in ("", "."))


def _stored_datasets(root: Any) -> dict[str, bytes]:
    """Map names to paths. The visit takes only hard links, so no path leaves the file."""
    from h5py import h5o

    datasets = {}

    def note(path: bytes, info: Any) -> None:
        if info.type == h5o.TYPE_DATASET:
            datasets[path.decode(errors="replace")] = path

    h5o.visit(root.id, note, info=True)
    return datasets


def _text_of(dataset: Any, name: str, file: BinaryIO) -> bytes:
    from h5py import check_string_dtype

    what = f"the dataset {quote(name)}"
    if dataset.is_virtual or dataset.external:
        raise ReadError(f"{what} is stored in other files, which are not opened")
    string_type = check_string_dtype(dataset.dtype)
    # Chunks may be compressed, and HDF5 unpacks them without a limit.
    if string_type is None or dataset.size != 1 or dataset.chunks:
        raise ReadError(f"{what} is not a single uncompressed string")
    check_size(string_type.length or _variable_length(dataset, file), what)
    return bytes(dataset[(0,) * dataset.ndim])


def _variable_length(dataset: Any, file: BinaryIO) -> int:
    """Bound the length of a string, which h5py can only learn by reading all of it."""
    offset = dataset.id.get_offset()
    if offset is None:
        return file.seek(0, io.SEEK_END)
    file.seek(offset)  # the dataset itself holds the length, then the address of the text
    return int.from_bytes(file.read(4), "little")
