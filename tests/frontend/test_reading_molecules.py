"""The order of the spins, OpenFermion's ``MolecularData``, and Broombridge."""

import json
import zlib

import numpy as np
import pytest

from qiskit_bch import plan_evolution, read_hamiltonian
from qiskit_bch._frontend.reading import hartree_fock_label, limits, read_observable
from tests.frontend.test_reading_fcidump import random_integrals, second_quantised
from tests.reference_data import SHARED, needs_shared

ONE, TWO = random_integrals(3, np.random.default_rng(0))


@pytest.fixture
def fcidump(tmp_path):
    rows = [(TWO[at], *np.add(at, 1)) for at in np.ndindex(TWO.shape)]
    rows += [(ONE[at], *np.add(at, 1), 0, 0) for at in np.ndindex(ONE.shape)]
    lines = [" ".join(map(str, row)) for row in [*rows, (0.7, 0, 0, 0, 0)]]
    (path := tmp_path / "FCIDUMP").write_text("\n".join(["&FCI NORB=3,NELEC=3,MS2=1 /", *lines]))
    return path


@pytest.fixture
def saved(tmp_path):
    """Write a file as OpenFermion does, but for some changes."""
    h5py = pytest.importorskip("h5py")

    def saved(storage=None, **changes):
        entries = {"nuclear_repulsion": 0.7, "n_electrons": 3, "multiplicity": 2, "name": b"H3"}
        entries |= {"one_body_integrals": ONE, "two_body_integrals": TWO.transpose(0, 2, 3, 1)}
        with h5py.File(path := tmp_path / "molecule.hdf5", "w") as file:
            for name, value in (entries | changes).items():
                options = (storage or {"compression": "gzip"}) if np.ndim(value) else {}
                file.create_dataset(name, data=value, **options)
        return path

    return saved


def in_blocks(matrix):
    """Sort the modes of each basis state by spin. Each swap of two electrons gives a sign."""
    places, change = [0, 3, 1, 4, 2, 5], np.zeros((64, 64))
    for state in range(64):
        filled = [places[mode] for mode in range(6) if state >> mode & 1]
        swaps = sum(a > b for k, a in enumerate(filled) for b in filled[k:])
        change[sum(1 << place for place in filled), state] = (-1) ** swaps
    return change @ matrix @ change.T


@pytest.mark.parametrize("kind", ["fcidump", "saved"])
def test_the_operator_and_its_state_follow_the_order_of_the_spins(kind, request):
    path = request.getfixturevalue(kind)
    path, expected = path() if callable(path) else path, second_quantised(0.7, ONE, TWO)
    assert read_hamiltonian(path) == read_hamiltonian(path, spin_order="interleaved")
    np.testing.assert_allclose(read_hamiltonian(path).to_matrix(), expected, atol=1e-12)
    blocks = read_hamiltonian(path, spin_order="blocks")
    np.testing.assert_allclose(blocks.to_matrix(), in_blocks(expected), atol=1e-12)
    assert read_observable(str(path), 6, reverse_labels=False, spin_order="blocks") == blocks
    assert hartree_fock_label(path) == "000111"
    assert hartree_fock_label(path, spin_order="blocks") == "001011"


def test_a_plan_finds_the_spins_in_blocks(fcidump):
    hamiltonian = read_hamiltonian(fcidump, spin_order="blocks")
    notes = plan_evolution(hamiltonian, 1e-3, 1e-2, effort="fast").certificate.notes
    assert any("conserves the electron number and the spin projection" in each for each in notes)


def test_unrestricted_spins_keep_their_own_energies(tmp_path):
    text = "&FCI NORB=4,NELEC=1,MS2=-1,UHF=.TRUE. /\n"
    text += "".join(f"{-2.0 * mode} {mode} {mode} 0 0\n" for mode in (1, 2, 3, 4))
    (path := tmp_path / "FCIDUMP").write_text(text)
    terms = dict(read_hamiltonian(path, spin_order="blocks").to_list())
    assert terms == {"IIII": -10, "IIIZ": 1, "IIZI": 3, "IZII": 2, "ZIII": 4}
    assert hartree_fock_label(path, spin_order="blocks") == "0100"


@pytest.mark.parametrize("value", ["block", "BLOCKS", None, True, ["blocks"]])
def test_an_unknown_order_is_refused_before_the_file_is_read(value):
    for function in read_hamiltonian, hartree_fock_label:
        with pytest.raises(ValueError, match=r"spin_order must be 'interleaved'.*'blocks'.*got"):
            function("absent", spin_order=value)


def test_pauli_terms_have_no_spins_to_order(tmp_path):
    (path := tmp_path / "terms.txt").write_text("0.5 XZ")
    with pytest.raises(ValueError, match=r"terms\.txt: the spin order 'blocks' is for .*integrals"):
        read_hamiltonian(path, spin_order="blocks")
    assert read_observable("Z0", 2, reverse_labels=False, spin_order="blocks").paulis == ["IZ"]


@needs_shared
def test_openfermions_own_hydrogen():
    pytest.importorskip("h5py")
    path = SHARED / "user_files" / "openfermion_h2.hdf5"
    matrix, state = read_hamiltonian(path).to_matrix(), int(hartree_fock_label(path), 2)
    assert np.linalg.eigvalsh(matrix)[0] == pytest.approx(-1.137270175, abs=1e-9)
    assert matrix[state, state] == pytest.approx(-1.116684387, abs=1e-9)


@pytest.mark.parametrize(
    "storage",
    [{"chunks": None}, {"compression": "gzip", "shuffle": True, "fletcher32": True}],
)
def test_the_storage_does_not_matter(saved, storage):
    assert read_hamiltonian(saved()) == read_hamiltonian(saved(storage))


def test_a_key_still_picks_a_text(saved):
    assert read_hamiltonian(saved(qubits=b"2 [Z0]"), key="qubits").to_list() == [("Z", 2)]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"one_body_integrals": False}, "has no one_body_integrals; compute"),
        ({"nuclear_repulsion": False}, "has no nuclear_repulsion"),
        ({"nuclear_repulsion": [1.0, 2.0]}, "must be one number"),
        ({"nuclear_repulsion": b"1.0"}, "does not hold numbers"),
        ({"one_body_integrals": ONE[:2, :2]}, r"shapes are \(2, 2\) and \(3, 3, 3, 3\)"),
        ({"one_body_integrals": ONE * np.nan}, "not finite"),
        ({"one_body_integrals": ONE * 1j}, "is complex"),
        ({"one_body_integrals": np.triu(ONE)}, "lacks the symmetry"),
        ({"two_body_integrals": TWO}, "two_body_integrals lacks the symmetry"),
        ({"storage": {"compression": "lzf"}}, "not compressed by gzip alone"),
        ({"multiplicity": 1}, "no state has n_electrons=3 and multiplicity=1 in 3 orbitals"),
        ({"n_electrons": 7}, "no state has n_electrons=7"),
    ],
)
def test_bad_molecular_data_names_the_cause(saved, changes, message):
    with pytest.raises(ValueError, match=rf"molecule\.hdf5: .*{message}"):
        hartree_fock_label(saved(**changes))


def test_integrals_are_not_unpacked_past_their_size(saved, monkeypatch):
    with pytest.importorskip("h5py").File(path := saved(), "r+") as file:
        file["two_body_integrals"].id.write_direct_chunk((0,) * 4, zlib.compress(bytes(10**6)))
    with pytest.raises(ValueError, match="unpacks to more than its size"):
        read_hamiltonian(path)
    monkeypatch.setattr(limits, "MAX_BYTES", TWO.nbytes - 1)
    with pytest.raises(ValueError, match="'two_body_integrals' is larger than the limit"):
        read_hamiltonian(saved())


SCHEMA = '"$schema": https://example.org/Schema/broombridge-0.2.schema.json\n'
PROBLEM = """format: {version: '0.2'}
problem_description:
- coulomb_repulsion: {units: hartree, value: 0.7}
  hamiltonian:
    one_electron_integrals:
      values:
      - [1, 1, -1.25]
    two_electron_integrals:
      values:
      - [1, 1, 1, 1, 0.67]
"""
AS_JSON = json.dumps({"integral_sets": [{"hamiltonian": {"one_electron_integrals": [[1, 1, -1]]}}]})


@pytest.mark.parametrize(
    "text", [SCHEMA + PROBLEM, f"# H2\n---\n{PROBLEM}", PROBLEM + SCHEMA, SCHEMA, AS_JSON]
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_broombridge_is_refused_by_name(tmp_path, text, encoding):
    (path := tmp_path / "h2.yaml").write_text(text, encoding)
    with pytest.raises(ValueError, match=r"h2\.yaml: this is a Broombridge file.*to an FCIDUMP"):
        read_hamiltonian(path)


def test_a_note_on_broombridge_hides_neither_terms_nor_their_faults(tmp_path):
    (path := tmp_path / "terms.txt").write_text(f"# {SCHEMA}0.5 XZ")
    assert read_hamiltonian(path).to_list() == [("XZ", 0.5)]
    path.write_text(f"# {SCHEMA}0.5 XZ\n0.5 XQ")
    with pytest.raises(ValueError, match="line 3: cannot read"):
        read_hamiltonian(path)
