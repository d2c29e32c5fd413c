"""HDF5 files laid out like HamLib's."""

import sys

import numpy as np
import pytest

from qiskit_bch import read_hamiltonian
from qiskit_bch._frontend.reading import limits

h5py = pytest.importorskip("h5py")

TEXT = "(0.5+0j) [X0 Y1] +\n(-1.25+0j) [Z2]"
TERMS = [("IYX", 0.5), ("ZII", -1.25)]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "library.hdf5"


def write(path, **entries):
    with h5py.File(path, "w") as file:
        for name, value in entries.items():
            file[name] = value


@pytest.mark.parametrize("value", [TEXT, TEXT.encode(), np.bytes_(TEXT), [TEXT]])
def test_the_only_dataset_needs_no_key(path, value):
    write(path, ham=value)
    assert read_hamiltonian(path).to_list() == TERMS


def test_keys_are_listed_and_chosen(path):
    write(path, **{"bk": "1 [Z0]", "group/jw": TEXT})
    for key in "group/jw", "/group/jw", "./group/jw", "group//./jw/":
        assert read_hamiltonian(path, key=key).to_list() == TERMS
    with pytest.raises(ValueError, match="'key' option to one of 'bk', 'group/jw'"):
        read_hamiltonian(path)
    with pytest.raises(ValueError, match=r"no key 'jw'.* one of 'group/jw', 'bk'"):
        read_hamiltonian(path, key="jw")


def test_errors_name_the_dataset(path):
    write(path, ham="1 [Z0] +\n2 [Q1]")
    with pytest.raises(ValueError, match=r"library\.hdf5, dataset 'ham', line 2: cannot read"):
        read_hamiltonian(path)


@pytest.mark.parametrize("key", [None, "link", "folder/ham", "soft"])
def test_links_are_not_followed(path, key):
    other = path.with_name("other.hdf5")
    write(other, ham=TEXT)
    links = {"link": h5py.ExternalLink(other, "ham"), "folder": h5py.ExternalLink(other, "/")}
    write(path, soft=h5py.SoftLink("/link"), **links)
    with pytest.raises(ValueError, match="links are not followed"):
        read_hamiltonian(path, key=key)


def test_storage_in_other_files_is_not_read(path):
    raw, other = path.with_name("raw"), path.with_name("other.hdf5")
    raw.write_text(TEXT)
    write(other, ham=np.array([TEXT], dtype="S"))
    dtype = f"S{len(TEXT)}"
    layout = h5py.VirtualLayout((1,), dtype)
    layout[:] = h5py.VirtualSource(other, "ham", (1,))
    with h5py.File(path, "w") as file:
        file.create_dataset("external", (1,), dtype, external=[(raw, 0, len(TEXT))])
        file.create_virtual_dataset("virtual", layout)
    for key in ("external", "virtual"):
        with pytest.raises(ValueError, match="stored in other files"):
            read_hamiltonian(path, key=key)


@pytest.mark.parametrize(
    "options",
    [
        {"data": 1.5},
        {"shape": (10**12,), "dtype": "S8"},
        {"data": np.array([TEXT], dtype="S"), "compression": "gzip"},
    ],
)
def test_other_datasets_are_refused(path, options):
    with h5py.File(path, "w") as file:
        file.create_dataset("ham", **options)
    with pytest.raises(ValueError, match="not a single uncompressed string"):
        read_hamiltonian(path)


@pytest.mark.parametrize("kind", [str, np.bytes_])
def test_the_size_limit_is_on_the_dataset(path, monkeypatch, kind):
    write(path, fits=kind(TEXT), large=kind(TEXT + "\n"))
    monkeypatch.setattr(limits, "MAX_BYTES", len(TEXT))
    assert read_hamiltonian(path, key="fits").to_list() == TERMS
    with pytest.raises(ValueError, match="'large' is larger than the limit"):
        read_hamiltonian(path, key="large")


def test_a_truncated_file(path):
    write(path, ham=TEXT)
    path.write_bytes(path.read_bytes()[:1000])
    with pytest.raises(ValueError, match="damaged"):
        read_hamiltonian(path)


def test_without_h5py(path, monkeypatch):
    write(path, ham=TEXT)
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(ValueError, match=r"qiskit-bch\[hdf5\]"):
        read_hamiltonian(path)
