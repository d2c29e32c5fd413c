"""FCIDUMP files, against ladder operators as matrices and against PySCF's energies."""

import gzip
import re
from functools import reduce
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from scipy.sparse.linalg import eigsh

from qiskit_bch import read_hamiltonian
from qiskit_bch._frontend.reading import hartree_fock_label, limits
from tests.reference_data import SHARED, needs_shared

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
HEADER = " &FCI NORB=2,NELEC=2,MS2=0,\n  ORBSYM=1,1,\n  ISYM=1,\n &END\n"
BODY = (
    "0.7 1 1 1 1\n0.125 2 1 1 1\n0.25 2 1 2 1\n0.6 2 2 1 1\n0.75 2 2 2 2\n"
    "-1.25 1 1 0 0\n0.05 2 1 0 0\n-0.5 2 2 0 0\n0.7 0 0 0 0\n"
)


@pytest.fixture
def saved(tmp_path):
    def saved(content):
        (path := tmp_path / "FCIDUMP").unlink(missing_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return saved


def random_integrals(size, rng):
    one, two = rng.normal(size=(size,) * 2), rng.normal(size=(size,) * 4)
    for order in (1, 0, 2, 3), (0, 1, 3, 2), (2, 3, 0, 1):
        two = two + two.transpose(order)
    return one + one.T, two


def second_quantised(constant, one, two):
    modes = 2 * len(one)
    factors = [np.diag([1, -1]), np.array([[0, 1], [0, 0]]), np.eye(2)]
    a = [
        reduce(np.kron, [factors[1 + np.sign(qubit - mode)] for qubit in reversed(range(modes))])
        for mode in range(modes)
    ]
    total = constant * np.eye(2**modes)
    for p, q in product(range(modes), repeat=2):
        total += (p % 2 == q % 2) * one[p // 2, q // 2] * a[p].T @ a[q]
    for p, q, r, s in product(range(modes), repeat=4):
        if p % 2 == q % 2 and r % 2 == s % 2:
            total += two[p // 2, q // 2, r // 2, s // 2] / 2 * a[p].T @ a[r].T @ a[s] @ a[q]
    return total


@pytest.mark.parametrize("size", [1, 2, 3])
@pytest.mark.parametrize("repeats", [False, True])
def test_any_choice_of_index_orders_gives_the_second_quantised_operator(saved, size, repeats):
    rng = np.random.default_rng(size)
    one, two = random_integrals(size, rng)
    rows = [(value, *np.add(at, 1), 0, 0) for at, value in np.ndenumerate(one)]
    rows += [(value, *np.add(at, 1)) for at, value in np.ndenumerate(two)]
    rows = [rows[k] for k in rng.permutation(len(rows))]
    if not repeats:
        rows = {frozenset(map(frozenset, (row[1:3], row[3:]))): row for row in rows}.values()
    lines = [f"&FCI NORB={size}, NELEC=2 /", *(" ".join(map(str, row)) for row in rows)]
    found = read_hamiltonian(saved("\n".join([*lines, "0.3 0 0 0 0"])))
    assert np.abs(found.to_matrix() - second_quantised(0.3, one, two)).max() < 1e-12
    assert len(set(found.paulis.to_labels())) == len(found)


@pytest.mark.parametrize(
    "content",
    [
        " &FCI NORB=  2,NELEC=  2,MS2= 0,\n  ORBSYM=2*1\n  ISYM=1\n /\n" + BODY,
        "&FCI\nNORB=2,\nNELEC=2,\nMS2=0,\nUHF=.FALSE.,\nORBSYM=1,1,\nISYM=1,\n&END\n" + BODY,
        "H2 at equilibrium\n# a note\n$fci norb = 2 nelec = 2 iuhf=0 ! two/four\n$end\n" + BODY,
        HEADER + re.sub(r"\.\d+", r"\g<0>D+00", BODY),
        HEADER + BODY.replace("0.05", "0.5-001").replace(" ", ",\t").replace("\n", "\n\n"),
        HEADER + BODY.replace("0.7 0", "-0.6 1 0 0 0\n0.7 2 0 0 0\n0.7 0"),
        gzip.compress((HEADER + BODY).replace("\n", "\r\n").encode("utf-16"), mtime=0),
    ],
    ids=["Molpro", "Psi4", "typed", "D", "commas", "orbital energies", "packed"],
)
def test_every_dialect_gives_the_same_molecule(saved, content):
    expected = read_hamiltonian(saved(HEADER + BODY)).to_list()
    assert read_hamiltonian(saved(content)).to_list() == expected
    assert hartree_fock_label(saved(content)) == "0011"


def test_a_tiny_integral_is_kept(saved):
    found = read_hamiltonian(saved(HEADER + "1 1 1 0 0\n1e-200 2 1 0 0\n0 0 0 0 0"))
    assert dict(found.to_list())["IXZX"] == 5e-201


def test_terms_that_flip_the_same_qubits_stand_together():
    flips = read_hamiltonian(EXAMPLES / "lih_valence.fcidump").paulis.x @ 2 ** np.arange(6)
    assert flips[0] == 0
    assert (np.diff(flips) >= 0).all()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("ISYM=1", "UHF=.TRUE.", "line 6: .*opposite spin"),
        ("NORB=2", "NORB=3,UHF=T", "line 1: .*must be even"),
        ("ISYM=1", "IUHF=1", "cut short: unrestricted"),
        ("-1.25", "0.0 0 0 0 0\n-1.25", "line 14: .*second constant"),
        ("-1.25", "0.0 0 0 0 0\n" * 5 + "-1.25", "line 15: .*unrestricted blocks"),
        ("2 2 2 2", "4 4 4 4", "line 9: .*above NORB=2"),
        ("ISYM=1", "TREL=T", "line 1: .*complex"),
        ("0.125", "(0.125,0.5)", "line 6: .*is complex"),
        ("0.125", "0.125 0.5", "line 6: .*is complex"),
        ("0.6 2", "0.3 1 2 2 1\n0.6 2", "line 7: .*disagrees.*complex"),
        ("0.05", "0.06 1 2 0 0\n0.05", "line 11: .*disagrees"),
        ("2 2 2 2", "2 2 3 2", "line 9: .*above NORB=2"),
        ("2 2 2 2", "2 2 2 0", "line 9: .*counted from 1"),
        ("2 2 2 2", "0 0 2 2", "line 9: .*counted from 1"),
        ("2 2 2 2", "2 2 2", "line 9: .*not a number and 4 indices"),
        ("0.75", "nan", "line 9: .*not a number"),
        ("0.75", "1D999", "line 9: .*too large"),
        ("&END", "", "line 1: .*cut short"),
        ("-0.5 2 2 0 0\n0.7 0 0 0 0\n", "", "cut short"),
        (BODY, "", "cut short"),
        ("NORB=2,", "", "has no NORB"),
        ("NORB=2", "NORB=0", "at least 1"),
        ("NORB=2", "NORB=60000", "120,000 qubits"),
    ],
)
def test_what_cannot_be_mapped_is_refused_by_name(saved, old, new, message):
    with pytest.raises(ValueError, match=message):
        read_hamiltonian(saved((HEADER + BODY).replace(old, new)))


def test_the_limit_on_terms_is_exact(saved, monkeypatch):
    path = saved(HEADER + BODY)
    monkeypatch.setattr(limits, "MAX_TERMS", len(read_hamiltonian(path)))
    read_hamiltonian(path)
    monkeypatch.setattr(limits, "MAX_TERMS", limits.MAX_TERMS - 1)
    with pytest.raises(ValueError, match="more terms than the limit"):
        read_hamiltonian(path)


@pytest.mark.parametrize(
    ("electrons", "label"),
    [("2,MS2=2", "0101"), ("3,MS2=1", "0111"), ("3,MS2=-1", "1011"), ("1", "0001"), ("0", "0000")],
)
def test_the_header_gives_the_hartree_fock_state(saved, electrons, label):
    assert hartree_fock_label(saved(HEADER.replace("2,MS2=0", electrons) + BODY)) == label


def test_a_state_needs_possible_electrons(saved):
    for electrons in "2,MS2=1", "5,MS2=1", "1,MS2=3":
        with pytest.raises(ValueError, match="no state has NELEC"):
            hartree_fock_label(saved(HEADER.replace("2,MS2=0", electrons) + BODY))
    with pytest.raises(ValueError, match="only an FCIDUMP"):
        hartree_fock_label(EXAMPLES / "h2.txt")


def energy_of(label, hamiltonian):
    diagonal = hamiltonian[~hamiltonian.paulis.x.any(axis=1)]
    filled = np.array([int(bit) for bit in reversed(label)])
    return (diagonal.coeffs.real * (-1) ** (diagonal.paulis.z @ filled)).sum()


@pytest.mark.parametrize("spin", [0, 1])
def test_orbitals_listed_by_symmetry_are_filled_by_energy(tmp_path, spin):
    pyscf, fcidump = pytest.importorskip("pyscf"), pytest.importorskip("pyscf.tools.fcidump")
    geometry = "O 0 0 0.12; H 0 0.76 -0.47; H 0 -0.76 -0.47"
    water = pyscf.M(atom=geometry, symmetry=True, charge=spin, spin=spin, verbose=0)
    field, path = water.RHF().run(), str(tmp_path / "FCIDUMP")
    order = np.argsort(symmetries := field.get_orbsym(), kind="stable")
    fcidump.from_mo(water, path, np.asarray(field.mo_coeff)[:, order], symmetries[order], ms=spin)
    label = hartree_fock_label(path)
    assert "10" in label
    assert energy_of(label, read_hamiltonian(path)) == pytest.approx(field.e_tot, abs=1e-9)


@pytest.mark.parametrize("name", ["h2", "lih_valence"])
def test_the_shipped_integrals_give_the_shipped_terms(name):
    mapped, listed = (read_hamiltonian(EXAMPLES / f"{name}.{end}") for end in ("fcidump", "txt"))
    assert np.abs((mapped - listed).to_matrix()).max() < 1e-10


@needs_shared
@pytest.mark.parametrize(
    ("name", "fci", "hartree_fock"),
    [("lih", -7.882401932, -7.862023860), ("h2_anorccmb", -1.136970418, -1.119612290)],
)
def test_files_from_other_programs(name, fci, hartree_fock):
    hamiltonian = read_hamiltonian(path := SHARED / "user_files" / f"{name}.fcidump")
    (ground,) = eigsh(hamiltonian.to_matrix(sparse=True).real, 1, which="SA")[0]
    assert ground == pytest.approx(fci, abs=1e-9)
    assert energy_of(hartree_fock_label(path), hamiltonian) == pytest.approx(hartree_fock, abs=1e-9)
