"""Take text or numbers out of an HDF5 file, without leaving it or passing the limit on size."""

import io
import math
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO

import numpy as np

from qiskit_bch._frontend.reading.decoding import check_size
from qiskit_bch._frontend.reading.errors import ReadError, ask_for_key, quote

HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"

_MOST_CHUNKS = 100_000


class Datasets:
    """Those that an open file stores itself."""

    def __init__(self, root: Any, file: BinaryIO) -> None:
        self._root, self._file, self._paths = root, file, _stored_datasets(root)
        self.names = list(self._paths)
        if not self.names:
            raise ReadError("the file stores no datasets, and links are not followed")

    def chosen(self, key: str | None) -> str:
        """Return the name of the dataset ``key``, or of the only dataset."""
        name = self.names[0] if key is None else _plain_path(key)
        if name not in self._paths or (key is None and len(self.names) > 1):
            raise ask_for_key(self.names, key)
        return name

    def text(self, name: str) -> bytes:
        """Return a single string, as HamLib stores a Hamiltonian."""
        with _naming_damage():
            return _text_of(self._dataset(name), _called(name), self._file)

    def numbers(self, name: str) -> np.ndarray:
        with _naming_damage():
            return _numbers_of(self._dataset(name), _called(name))

    def _dataset(self, name: str) -> Any:
        dataset = self._root[self._paths[name]]
        if dataset.is_virtual or dataset.external:
            raise ReadError(f"{_called(name)} is stored in other files, which are not opened")
        return dataset


@contextmanager
def opened(file: BinaryIO) -> Iterator[Datasets]:
    try:
        import h5py
    except ImportError:
        raise ReadError("reading HDF5 needs h5py: pip install 'qiskit-bch[hdf5]'") from None
    with _naming_damage():
        root = h5py.File(file, "r")
    with root:
        with _naming_damage():
            datasets = Datasets(root, file)
        yield datasets


@contextmanager
def _naming_damage() -> Iterator[None]:
    try:
        yield
    except ReadError:
        raise
    except (
        OSError,
        KeyError,
        OverflowError,
        RuntimeError,
        TypeError,
        ValueError,
        zlib.error,
    ) as error:
        # h5py maps the failures of its C library onto all but the last of these.
        raise ReadError(f"the HDF5 data is damaged: {' '.join(str(error).split())}") from None


def _called(name: str) -> str:
    return f"the dataset {quote(name)}"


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


def _text_of(dataset: Any, what: str, file: BinaryIO) -> bytes:
    from h5py import check_string_dtype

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


def _numbers_of(dataset: Any, what: str) -> np.ndarray:
    if dataset.shape is None or dataset.dtype.kind not in "biufc":
        raise ReadError(f"{what} does not hold numbers")
    check_size(dataset.size * max(dataset.dtype.itemsize, 8), what)
    if dataset.chunks and dataset.size:
        _check_chunks(dataset, what)
    return np.asarray(dataset[()])


def _check_chunks(dataset: Any, what: str) -> None:
    """HDF5 unpacks a chunk without a limit, so each is first unpacked here with one."""
    from h5py import h5z

    properties = dataset.id.get_create_plist()
    filters = [properties.get_filter(k)[0] for k in range(properties.get_nfilters())]
    usual = [h5z.FILTER_SHUFFLE, h5z.FILTER_DEFLATE, h5z.FILTER_FLETCHER32]
    if filters != [each for each in usual if each in filters]:
        raise ReadError(f"{what} is not compressed by gzip alone; save it so, or uncompressed")
    axes = zip(dataset.shape, dataset.chunks, strict=True)
    count = math.prod(math.ceil(length / chunk) for length, chunk in axes)
    if count > _MOST_CHUNKS:
        raise ReadError(f"{what} has more chunks than the limit of {_MOST_CHUNKS:,}")
    size = math.prod(dataset.chunks) * dataset.dtype.itemsize
    check_size(size, f"a chunk of {what}")
    if h5z.FILTER_DEFLATE not in filters:
        return
    for chunk in dataset.iter_chunks():
        corner = tuple(axis.start for axis in chunk)
        if not dataset.id.get_chunk_info_by_coord(corner).size:  # It was never written.
            continue
        skipped, packed = dataset.id.read_direct_chunk(corner)
        if skipped >> filters.index(h5z.FILTER_DEFLATE) & 1:
            continue
        if len(zlib.decompressobj().decompress(packed, size + 1)) > size:
            raise ReadError(f"the HDF5 data is damaged: {what} unpacks to more than its size")
