"""Lattice and unrestricted FCIDUMP files, and the sector of ``hartree-fock``, against PySCF."""

from itertools import product

import numpy as np
import pytest
from qiskit_aer import AerSimulator

from qiskit_bch import plan_evolution, read_hamiltonian
from qiskit_bch._frontend.reading import hartree_fock_label
from tests.frontend.test_reading_fcidump import energy_of
from tests.reference_data import SHARED, needs_shared

pyscf = pytest.importorskip("pyscf")
fcidump = pytest.importorskip("pyscf.tools.fcidump")
fci = pytest.importorskip("pyscf.fci")

END = "0.0 0 0 0 0\n"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "FCIDUMP"


def energies_with(hamiltonian, up, down):
    states = np.arange(2**hamiltonian.num_qubits)
    ups, downs = (np.bitwise_count(states & mask) for mask in (0x5555, 0xAAAA))
    kept = (ups == up) & (downs == down)
    return np.linalg.eigvalsh(hamiltonian.to_matrix(sparse=True)[kept][:, kept].toarray())


def rows(tensor, *numberings):
    """Lines for the entries that are not zero, with a numbering for each pair of indices."""
    lines = []
    for at in np.argwhere(np.abs(tensor) > 1e-14):
        indices = [numberings[place // 2](index) for place, index in enumerate(at)]
        lines.append(" ".join(map(str, [tensor[tuple(at)], *indices, 0, 0][:5])) + "\n")
    return "".join(lines)


def from_one(index):
    return index + 1


def test_a_hubbard_dimer_needs_no_constant_and_no_on_site_energy(path):
    path.write_text("&FCI NORB=2,NELEC=2 /\n4 1 1 1 1\n4 2 2 2 2\n-1 1 2 0 0")
    assert energies_with(read_hamiltonian(path), 1, 1)[0] == pytest.approx(2 - 8**0.5, abs=1e-13)


@pytest.mark.parametrize("impurity", [0, -1.5])
def test_a_lattice_has_pyscfs_energy_unless_it_is_cut_short(path, impurity):
    one, two = np.diag([impurity, 0, 0, 0]) - np.eye(4, k=1) - np.eye(4, k=-1), np.zeros((4,) * 4)
    for p, r in product(range(4), repeat=2):
        two[p, p, r, r] = 3 / (1 + abs(p - r))
    text = "&FCI NORB=4,NELEC=3 /\n" + rows(two, from_one, from_one) + rows(np.tril(one), from_one)
    path.write_text(text)
    ground, _ = fci.direct_spin1.kernel(one, two, 4, (2, 1))
    assert energies_with(read_hamiltonian(path), 2, 1)[0] == pytest.approx(ground, abs=1e-9)
    path.write_text(text.removesuffix("-1.0 4 3 0 0\n"))
    with pytest.raises(ValueError, match="cut short"):
        read_hamiltonian(path)


@pytest.fixture(scope="module")
def radical():
    return pyscf.M(atom="H 0 0 0; H 0 0 1.1; H 0 0.9 2", spin=1, verbose=0).UHF().run()


def unrestricted_text(field, layout):
    molecule, (a, b) = field.mol, field.mo_coeff
    h_a, h_b = (c.T @ field.get_hcore() @ c for c in (a, b))
    aa, bb, ab = (
        np.einsum("ijkl,ip,jq,kr,ls->pqrs", molecule.intor("int2e"), c, c, d, d)
        for c, d in ((a, a), (b, b), (a, b))
    )
    settings, up, down, end = {
        "Molpro": ("NORB=3,IUHF=1", from_one, from_one, END),
        "blocks under UHF": ("NORB=3,UHF=.TRUE.", from_one, from_one, END),
        "Psi4": ("NORB=6,UHF=.TRUE.", lambda p: 2 * p + 1, lambda p: 2 * p + 2, ""),
        "Qiskit Nature": ("NORB=3", from_one, lambda p: p + 4, ""),
    }[layout]
    blocks = [rows(aa, up, up), rows(bb, down, down), rows(ab, up, down)]
    blocks += [rows(h_a, up), rows(h_b, down), f"{molecule.energy_nuc()} 0 0 0 0\n"]
    return f"&FCI {settings},NELEC=3,MS2=1 /\n" + end.join(blocks)


@pytest.mark.parametrize("layout", ["Molpro", "blocks under UHF", "Psi4", "Qiskit Nature"])
def test_unrestricted_integrals_have_pyscfs_energies(path, radical, layout):
    path.write_text(unrestricted_text(radical, layout))
    hamiltonian = read_hamiltonian(path)
    assert energy_of(hartree_fock_label(path), hamiltonian) == pytest.approx(radical.e_tot)
    levels, _ = fci.FCI(radical).kernel(nroots=9)
    assert energies_with(hamiltonian, 2, 1) == pytest.approx(levels, abs=1e-10)


@pytest.mark.parametrize("layout", ["Molpro", "Psi4", "Qiskit Nature"])
def test_an_unrestricted_file_that_lost_its_integrals_is_refused(path, radical, layout):
    lines = unrestricted_text(radical, layout).splitlines()
    for kept in 1, 50, 170, 240, len(lines) - 12:
        path.write_text("\n".join(lines[:kept]))
        with pytest.raises(ValueError, match=r"cut short|above NORB"):
            read_hamiltonian(path)


@pytest.fixture(scope="module")
def water():
    geometry = "O 0 0 0.12; H 0 0.76 -0.47; H 0 -0.76 -0.47"
    return pyscf.M(atom=geometry, symmetry=True, verbose=0).RHF().run()


def write(path, field, is_sorted, header):
    """Write the integrals with Molpro's ORBSYM, and return that."""
    labels = np.take(fcidump.ORBSYM_MAP[field.mol.groupname], field.get_orbsym())
    order = np.argsort(labels, kind="stable") if is_sorted else np.arange(len(labels))
    fcidump.from_mo(field.mol, str(path), np.asarray(field.mo_coeff)[:, order])
    body = path.read_text().partition("&END")[2]
    orbsym = ",".join(map(str, labels[order]))
    path.write_text(f"&FCI NORB={len(labels)},ORBSYM={orbsym},{header}\n&END{body}")
    return labels[order]


@pytest.mark.parametrize("is_sorted", [False, True])
@pytest.mark.parametrize(("up", "down"), [(5, 4), (6, 4), (5, 5)])
def test_hartree_fock_is_the_lowest_determinant_of_the_named_sector(
    path, water, is_sorted, up, down
):
    for symmetry in 2, 3, 4:
        header = f"NELEC={up + down},MS2={up - down},ISYM={symmetry}"
        codes = np.repeat(write(path, water, is_sorted, header) - 1, 2)
        label = hartree_fock_label(path)
        filled = np.array([*map(int, reversed(label))])
        assert (filled[::2].sum(), filled[1::2].sum()) == (up, down)
        assert np.bitwise_xor.reduce(codes[filled == 1]) == symmetry - 1

        integrals = fcidump.read(str(path), molpro_orbsym=False, verbose=False)
        energies = fci.direct_spin1.make_hdiag(integrals["H1"], integrals["H2"], 7, (up, down))
        strings = product(*(fci.cistring.gen_occslst(range(7), n) for n in (up, down)))
        rivals = [
            (len({*a} ^ {*b}), energy + integrals["ECORE"])
            for (a, b), energy in zip(strings, energies, strict=True)
            if np.bitwise_xor.reduce(codes[::2][[*a, *b]]) == symmetry - 1
        ]
        assert energy_of(label, read_hamiltonian(path)) == pytest.approx(min(rivals)[1], abs=1e-9)


def test_isym_1_is_trusted_only_where_nothing_speaks_against_it(path, water):
    write(path, water, True, "NELEC=10,ISYM=1")
    energy = energy_of(hartree_fock_label(path), read_hamiltonian(path))
    assert energy == pytest.approx(water.e_tot, abs=1e-9)
    write(path, water, False, "NELEC=9,ISYM=1")
    assert hartree_fock_label(path) == "00000111111111"
    write(path, water, True, "NELEC=9,ISYM=1")
    with pytest.raises(ValueError, match=r"cannot tell whether ISYM=1 .* with ISYM=2"):
        hartree_fock_label(path)


def one_electron(settings):
    return f"&FCI NORB=3,NELEC=1,ISYM=2,{settings} /\n-2 1 1 0 0\n-1 2 2 0 0\n{END}"


@pytest.mark.parametrize(("orbsym", "label"), [("2*1,2", "010000"), ("1,2,1", "000100")])
def test_orbsym_may_repeat_a_value(path, orbsym, label):
    path.write_text(one_electron(f"ORBSYM={orbsym}"))
    assert hartree_fock_label(path) == label


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("ORBSYM=3*1", "found no determinant with ISYM=2"),
        ("ORBSYM=0,1,2", "cannot tell which"),
        ("ORBSYM=1,2", "cannot tell which"),
        ("", "cannot tell which"),
    ],
)
def test_a_sector_that_cannot_be_met_is_refused(path, settings, message):
    path.write_text(one_electron(settings))
    with pytest.raises(ValueError, match=message):
        hartree_fock_label(path)


@needs_shared
def test_an_energy_plan_for_triplet_boron_holds_in_the_files_sector():
    path = SHARED / "user_files" / "b2_triplet.fcidump"
    label = hartree_fock_label(path)
    assert label == "11010100"
    plan = plan_evolution(read_hamiltonian(path), 1, 1e-4, norm="energy", initial_state=label)
    integrals = fcidump.read(str(path), molpro_orbsym=False, verbose=False)
    ground, _ = fci.direct_spin1_symm.FCI().kernel(
        *(integrals[key] for key in ("H1", "H2")),
        4,
        (3, 1),
        orbsym=np.array(integrals["ORBSYM"]) - 1,
        wfnsym=integrals["ISYM"] - 1,
        ecore=integrals["ECORE"],
    )
    circuit = plan.circuit()
    circuit.save_unitary()
    phases = np.linalg.eigvals(AerSimulator(method="unitary").run(circuit).result().get_unitary())
    assert np.abs(np.angle(phases * np.exp(1j * ground))).min() <= plan.bound <= 1e-4
