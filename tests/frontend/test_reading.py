"""Text files as people save them, and the messages for those that cannot be read."""

import gzip
import json
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit.quantum_info import SparsePauliOp

from qiskit_bch import read_hamiltonian
from qiskit_bch._frontend.reading import formats, limits
from qiskit_bch._frontend.reading.terms.collector import TermCollector
from tests.reference_data import SHARED, needs_shared, shared_hamiltonian

TERMS = [("IYX", 0.5), ("ZII", -1.25)]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("reading") / "terms"

    def read(content, **options):
        path.unlink(missing_ok=True)  # overwriting waits for the disk on some file systems
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_hamiltonian(path, **options).to_list()

    return read


SUMS = [
    "0.5 IYX\n-1.25 ZII",
    "IYX 0.5\nZII -1.25\n",
    "IYX: 0.5\nZII = -1.25",
    "0.5 * IYX \n\n- 1.25 * ZII",
    "0.5IYX-1.25ZII",
    "H = 0.5 X0 Y1 - 1.25 Z2",
    "0.5 X0Y1 -\n1.25 Z_2",
    "X0 Y1 5e-1\nZ2 -1.25D0",
    "0.5\tX0\tY1\n-1.25\tZ2",
    "0.5 iyx\n-1.25 zii",
    "0.5 x0 y1\n-1.25 z2",
    "0,5 IYX\n-1,25 ZII",
    "0.5\xa0×\xa0IYX\n− 1.25 ZII",
    "QubitOperator:\n(0.5+0j) [X0 Y1] +\n(-1.25-1e-17j) [Z2]",
    "(0.5,0) X0 Y1 + (-1.25,0) Z2",
    "0.5 + 0.0im IYX\n-1.25 - 0i ZII",
    "  (0.5) [X0 Y1]\n+ (-1.25) [Z2]",
    "(\n    0.5 * (X(0) @ Y(1))\n  + -1.25 * Z(2)\n)",
    "0.5 * qml.PauliX(0) @ qml.PauliY(1) - 1.25 * PauliZ(wires=[2])",
    "Heisenberg XXZ model, 3 sites\n=====\nqubits: 3\n0.5 IYX  # bond\n// a\n% b\n-1.25 ZII",
    "# 9 XXX\n```text\n0.5 IYX\n-1.25 ZII\n```",
]
TABLES = [
    "IYX,0.5\nZII,-1.25",
    "0.5,X0 Y1\n-1.25,Z2",
    'Report, spring 2024\n\n"coeff","pauli"\n"0,5","IYX"\n,\n"-1,25","ZII"',
    "sep=;\nOperator;Koeffizient\nIYX;0,5\nZII;-1,250",
    ",pauli,coeff\n0,IYX,(0.5+0j)\n1,ZII,(-1.25+0j)",
    ",0,1\n0,IYX,0.5\n1,ZII,-1.25",
    "1,0.5,IYX\n2,-1.25,ZII",
    "term,imag,real,label,note\n7,0,0.5,IYX,bond #1\n9,0,-1.25,ZII,",
    "IYX,0.5,0\nZII,-1.25,0",
    "IYX 0.5 0.0\nZII -1.25 0.0",
    "  pauli  coeff\n0   IYX   0.50\n1   ZII  -1.25",
    "pauli\tcoeff\tnote\nIYX\t0.5\t\nZII\t-1.25\tfield",
    'pauli,qubits,coeff\nYX,"[1, 0]",0.5\nZ,2,-1.25',
    "| pauli | coeff |\n|---|---|\n| IYX | 0.5 |\n| ZII | -1.25 |",
    "a, b, c\nIYX,,0.5,\nZII,,-1.25,",
    'pauli,coeff,note\nIYX,0.5,"a bond,\n\n# 9 XXX\nZZZ,1,""so"""\nZII,-1.25,"\n"',
    '"note\n";pauli;coeff\n"a\nb";IYX;0,5\n;ZII;-1,25',
    'IYX,0.5 # one,"two\nZII,-1.25 # three"',
    "IYX\n(0.5+0j)\nZII\n(-1.25+0j)",
    "chain 3\n(0.5+0j)\nX0 Y1\n\n-1.25  # field\nZ2\n",
]
LITERALS = [
    '[["IYX", 0.5], ["ZII", -1.25]]',
    '[[0.5, "X0 Y1"], ["\\u22121.25", "Z2"]]',
    '[["IYX", [0.5, 0]], ["ZII", -1.25, 0]]',
    '[["YX", [1, 0], 0.5], [-1.25, "Z", [2.0]]]',
    '{"IYX": 0.5, // bond\n "ZII": {"re": -1.25, "im": 0},}',
    '{"num_qubits": 3, "model": "XXZ", "paulis": ["IYX", "ZII"], "coeffs": [0.5, -1.25]}',
    '{"paulis": [{"label": "IYX", "coeff": {"real": 0.5, "imag": 0}}, {"ZII": -1.25}]}',
    '{"id": 1, "pauli": "IYX", "coeff": 0.5}\n{"pauli": "ZII", "real": -1.25, "imag": 0}',
    '{"offset": 0.0, "atoms": [["H", 0.7]], "hamiltonian": "0.5 [X0 Y1] +\\n-1.25 [Z2]"}',
    '["0.5 IYX", "-1.25 ZII"]',
    '[[{"0": "X", "1": "Y"}, 0.5], [-1.25, {"2": "Z"}]]',
    "{'H': [{'ops': {0: 'X', 1: 'Y'}, 'coeff': 0.5}, {'ops': {2: 'Z'}, 'coeff': -1.25}]}",
    "H = [('IYX', (0.5+0j)),  # bond\n ('ZII', complex(-1.25, 0))]",
    "('IYX', np.float64(0.5))\n('ZII', np.complex128(-1.25+0j))",
    "{((0, 'X'), (1, 'Y')): 0.5, ((2, 'Z'),): -1.25}",
    "SparsePauliOp(['IYX', 'ZII'],\n              coeffs=[ 0.5 +0.j, -1.25+0.j])",
    "import qiskit\nH = SparsePauliOp.from_list([('IYX', 0.5), ('ZII', -1.25)])",
    "SparsePauliOp.from_sparse_list([('XY', [0, 1], 0.5), ('Z', [2], -1.25)], num_qubits=3)",
]
SAMPLES = SUMS + TABLES + LITERALS


@pytest.mark.parametrize("text", SAMPLES)
def test_every_form_gives_the_same_terms(read, text):
    assert read(text) == TERMS
    assert read(gzip.compress(text.replace("\n", "\r\n").encode("utf-16"))) == TERMS


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(read, encoding):
    assert read("# 0.74 Å\r0.5 IYX\r-1.25 ZII\r".encode(encoding)) == TERMS


@pytest.mark.parametrize(
    ("text", "terms"),
    [
        ('{"ZZ": 1, "XI": 0, "ZZ": 1e-300}', [("ZZ", 1), ("XI", 0), ("ZZ", 1e-300)]),
        ("2 I\n3 XZ\n4 II", [("II", 2), ("XZ", 3), ("II", 4)]),
        ("2 [] +\n3 [Z1]", [("II", 2), ("ZI", 3)]),
        ("2 * I([0, 1, 2]) + X(0)", [("III", 2), ("IIX", 1)]),
        ("Z0 Z1 - X0", [("ZZ", 1), ("IX", -1)]),
        ('{"n_qubits": 3, "terms": [["", [], 2], ["X", [0], 3]]}', [("III", 2), ("IIX", 3)]),
        ("XX;1,234", [("XX", 1.234)]),
        ("1,234 XX\n0,5 ZZ", [("XX", 1.234), ("ZZ", 0.5)]),
        ('[[{}, -1.5], [{"2": "Z"}, 0], [2, {}]]', [("III", -1.5), ("ZII", 0), ("III", 2)]),
        ("1 XX\n1e-17j ZZ", [("XX", 1), ("ZZ", 0)]),
    ],
)
def test_identities_repeats_and_widths(read, text, terms):
    assert read(text) == terms


def test_reverse_labels_turns_only_dense_labels(read):
    assert read("0.5 XYI\n-1.25 IIZ", reverse_labels=True) == TERMS
    assert read("0.5 X0 Y1\n-1.25 Z2", reverse_labels=True) == TERMS


def test_key_chooses_a_json_entry(read):
    text = '{"first": {"XX": 1}, "second": [["ZZ", 2]]}'
    assert read(text, key="second") == [("ZZ", 2)]
    for key in (None, "third"):
        with pytest.raises(ValueError, match="'key' option to one of 'first', 'second'"):
            read(text, key=key)
    for keyless in ("1 XX", '[["XX", 1]]'):
        with pytest.raises(ValueError, match="has no keys"):
            read(keyless, key="first")


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("1 XX\n\n# note\n2 XQ", 4, "cannot read '2 XQ'"),
        ("1 XX\nThe end", 2, "start a note with #"),
        ("1 XX\n2 XXX", 2, "earlier labels have length 2"),
        ("1 XX\n2 Z0", 2, "mixed"),
        ("1 X0 Z0", 1, "qubit 0 appears twice"),
        ("1 XX\nZZ\n2 YY", 2, "no coefficient"),
        ("1 X0\nZ2 + 2 Y1", 2, "no coefficient"),
        ("1 XX +\n", 1, "cut short"),
        ("(\n1 * X(0)", 1, "cut short"),
        ("(\n1 * X(0)\n)\n2 * X(1)", 4, "after the closing"),
        ("1 XX\n-\n2 ZZ", 2, "cannot read '-'"),
        ("1 XX\n(1+1e-9j) ZZ", 2, "imaginary"),
        ("1e999 XX", 1, "too large"),
        ("1 iXY", 1, "cannot read"),
        ("1 Z01", 1, "cannot read"),
        ("10² XX", 1, "cannot read"),
        ("2 * (X0 + Z1)", 1, "cannot read"),
        ("1 XX + 0.5", 1, "write a constant"),
        ("0.5 [1^ 0]", 1, "fermionic"),
        (b"1 XX\n\x962 ZZ", 2, "UTF-8"),
        ("1,234 XX", 1, "thousands"),
        ("0.5 XX\n0,5 ZZ", 2, "have a point"),
        ("XX,1\nZZ,(1.25)", 2, "may be negative"),
        ("XX\t1\nZZ\t(1.25)", 2, "may be negative"),
        ("1,XX\n#N/A,ZZ", 2, "found '#N/A'"),
        ("1,XX\n####,ZZ", 2, "found '####'"),
        ("XX\n1\nZZ\nYY\n2", 3, "found 'YY'"),
        ("3\nXX\n1\nZZ\n2", 5, "found nothing"),
        ('pauli,coeff,note\nXX,1,"a\nb"\nXQ,2,', 4, "found 'XQ'"),
        ('pauli,coeff,note\nXX,1,"a\nZZ,2,"b"', 2, "cannot split"),
        ('[[{"0": "X", "0": "Z"}, 1]]', 1, "qubit 0 appears twice"),
        ('[[{"0": "Q"}, 1]]', 1, "found 'Q'"),
        ("XX,1\nZZ,", 2, "found nothing"),
        ("XX,1\nZZ,2,5", 2, "extra value"),
        ("pauli,coeff\nXQ,1", 2, "found 'XQ'"),
        ("pauli,coeff\nXX,0,5", 1, "decimal comma"),
        ("pauli,sign,coeff\nXX,-1,2", 2, "cannot tell"),
        ("index,pauli,coeff\n3,Z,0.5", 2, "name it 'qubits'"),
        ("0,5,XX\n1,25,ZZ", 1, "cannot tell"),
        ("1,0.0,XX\n2,0.0,ZZ", 1, "cannot tell"),
        ("0 X 0.5\n1 Z 0.5", 1, "cannot tell"),
        ('[["XX", 1],\n ["ZZ", NaN]]', 2, "found 'NaN'"),
        ('[["XX", 1],\n ["ZZ", 2]\n', 2, "cut short"),
        ('[["XX", 1]]\n2 ZZ', 2, "expected the end"),
        ('[["XX", [0], 1]]', 1, "one qubit index for each letter"),
        ('[["X", [-1], 1]]', 1, "expected a qubit index"),
        ('{"XX": 1,\n "XQ": 2}', 2, "found 'XQ'"),
        ('{"terms": {"XX": 1},\n "constant": 2}', 2, "part of the operator"),
        ('{"terms": {"XX": 1},\n "extra_terms": {"XQ": 2}}', 2, "'key' option"),
        ('{"paulis": ["XX", "ZZ"],\n "coeffs": [1]}', 2, "length 1, for 2"),
        ('{"num_qubits": 3,\n "XX": 1}', 2, "states 3 qubits"),
        ('{"num_qubits": 3,\n "X3": 1}', 2, "needs 4 qubits"),
        ('[{"pauli": "ZZ", "index": [0, 5], "coeff": 1}]', 1, "name it 'qubits'"),
        ('{"pauli": "ZZ", "coeff": 1, "sign": -1}', 1, "what 'sign' is"),
        ("SparsePauliOp(['XX', 'ZZ'],\n coeffs=[1, ...])", 2, "left out in printing"),
        ("[('XX', __import__('os').getpid())]", 1, "expected ','"),
        ("[" * 33, 1, "nested deeper than the limit of 32"),
        ("1 X100000", 1, "above the limit of 99,999"),
        pytest.param("1 X" + "9" * 5000, 1, "above the limit of 99,999", id="long index"),
        pytest.param("1 " + "X" * 100_001, 1, "limit of 100,000", id="long label"),
        pytest.param("1 X99999\n" * 3000, 2685, "terms times 100,000 qubits", id="dense size"),
        pytest.param("XX,1\n" + "1," * 101, 2, "more columns", id="columns"),
        pytest.param("XX,1\n" + "1," * 70_000, 2, "row is longer", id="row"),
        pytest.param("XX," + "1," * 101, 1, "more columns", id="columns of the first row"),
        pytest.param("pauli,coeff,note\nXX,1," + "a" * 140_000, 2, "131,072", id="last cell"),
        pytest.param(f'note,pauli,coeff\n"{"a" * 140_000}",XX,1', 2, "131,072", id="first cell"),
    ],
)
def test_errors_give_the_file_the_line_and_the_cause(read, text, line, cause):
    with pytest.raises(ValueError, match=f"terms, line {line}: ") as error:
        read(text)
    assert cause in str(error.value)


@pytest.mark.parametrize(
    "first",
    [
        "0.5",
        "0.5 XQ",
        "XQ 0.5",
        "XQ,1",
        "ZZ",
        "nan ZZ",
        "theta * ZZ",
        "aZZ",
        "O.5ZZ",
        "The first term is 2 ZZ",
        "constant 2",
        "Nuclear repulsion 0.71 hartree",
        "sigmaz sigmaz 0.5",
        "H = -(",
        "H = 2",
        "XQZ 1",
        "xqz 1",
        "XQ,1,field",
        "offset 1",
        "field 0.5",
        "qml.PauliX(0) qml.Hadamard(1) 2",
        "energy -7.8",
        "ядерная энергия,0.71",
    ],
)
def test_a_first_line_that_could_be_a_term_is_not_a_title(read, first):
    with pytest.raises(ValueError, match="line 1: "):
        read(f"{first}\n1 XX")


@pytest.mark.parametrize("name", ["core energy", "ядерная энергия", "Energie der Kerne", "核 能量"])
@pytest.mark.parametrize("delimiter", [",", ";", "\t", " "])
@pytest.mark.parametrize("value", ["0.71", "2"])
def test_no_row_below_a_header_is_taken_for_a_title(read, name, delimiter, value):
    rows = ("pauli", "coeff"), (name, value), ("IZZ", "-1.25")
    with pytest.raises(ValueError, match=r"line [12]: "):
        read("\n".join(map(delimiter.join, rows)))


@pytest.mark.parametrize(
    "title",
    [
        "chain 3",
        "Цепочка из 3 спинов",
        "LiH at 1.595",
        "2D Ising model",
        "3 qubits",
        "n_qubits: 3",
        "N = 3",
        "Heisenberg chain, J=1.0, h=0.5",
        "Full CI for 2 electrons",
        "Ground state energy: -1.137",
        "2024-03-01",
    ],
)
def test_a_title_may_hold_numbers(read, title):
    text = f"{title}\n-1.5 I0\n0.25 X0 Z1\n0 Z2"
    assert read(text) == [("III", -1.5), ("IZX", 0.25), ("ZII", 0)]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "no terms"),
        ("pauli,coeff\n", "no terms"),
        ("[]", "no terms"),
        (pickle.dumps(TERMS), "binary"),
        (b"PK\x03\x04", "unpack it"),
        (gzip.compress(b"1 XX", mtime=0)[:-4], "damaged"),
    ],
)
def test_errors_about_the_whole_file(read, content, cause):
    with pytest.raises(ValueError, match=f"terms: .*{cause}"):
        read(content)


@pytest.mark.parametrize(
    ("limit", "size", "content"),
    [
        ("MAX_BYTES", 500, b"1 XX\n" * 100),
        ("MAX_BYTES", 500, gzip.compress(b"1 XX\n" * 100, mtime=0)),
        ("MAX_TERMS", 100, b"1,XX\n" * 100),
        ("MAX_VALUES", 300, b'["XX", 1]\n' * 100),
    ],
    ids=["file", "unpacked", "terms", "values"],
)
def test_limits_are_exact(read, monkeypatch, limit, size, content):
    monkeypatch.setattr(limits, limit, size)
    assert len(read(content)) == 100
    monkeypatch.setattr(limits, limit, size - 1)
    with pytest.raises(ValueError, match="the limit of"):
        read(content)


@pytest.mark.parametrize(
    ("start", "term", "end"),
    [
        ("a title\n", "-1e-3 XX # Z\n", ""),
        ("H = ", "+ 0.5 * X0 X1 ", ""),
        ("", "XX\n1\n", ""),
        ("pauli,coeff,note\n", 'XX,1,"a\nZ - b"\n\n', ""),
        ('{"integrals": [' + "1, " * 50 + '], "terms": [', '["XX", 1],', "]}"),
        ("{", '"XX": 1,', "}"),
        ("", '{"pauli": {"0": "X", "1": "X"}, "coeff": 1}\n', ""),
    ],
)
def test_too_many_terms_are_refused_before_any_is_parsed(read, monkeypatch, start, term, end):
    monkeypatch.setattr(limits, "MAX_TERMS", 10)
    assert len(read(start + term * 10 + end)) == 10
    monkeypatch.delattr(TermCollector, "add")
    monkeypatch.setattr(formats, "parse_literal", None)
    with pytest.raises(ValueError, match="more terms than the limit of 10"):
        read(start + term * 11 + end)


def indexed(label):
    return " ".join(f"{letter}{qubit}" for qubit, letter in enumerate(reversed(label)))


WRITERS = [
    json.dumps,
    lambda terms: str(SparsePauliOp.from_list(terms).to_list()),
    lambda terms: json.dumps({"labels": [t[0] for t in terms], "coeffs": [t[1] for t in terms]}),
    lambda terms: " +\n".join(f"{complex(value)} [{indexed(label)}]" for label, value in terms),
    lambda terms: " ".join(f"{value:+} * {label}" for label, value in terms),
    lambda terms: "\n".join(f"{label} {value}" for label, value in terms),
    lambda terms: "\n".join(f"{value};{label}".replace(".", ",") for label, value in terms),
]
term_lists = st.integers(1, 5).flatmap(
    lambda width: st.lists(
        st.tuples(st.text("IXYZ", min_size=width, max_size=width), st.floats(-1e300, 1e300)),
        min_size=1,
        max_size=6,
    )
)


@settings(max_examples=50)
@given(term_lists)
def test_written_terms_come_back_exactly(read, terms):
    for write in WRITERS:
        assert read(write(terms)) == terms


@settings(max_examples=200)
@given(term_lists, st.sampled_from(WRITERS[3:4] + WRITERS[5:]), st.data())
def test_a_typing_error_never_loses_a_line(read, terms, write, data):
    text = write(terms)
    place = data.draw(st.integers(0, len(text)))
    typo = data.draw(st.sampled_from("QqO1 .,;-+*()[]\"'"))
    try:
        found = read(text[:place] + typo + text[place:])
    except ValueError:
        return
    assert len(found) >= len(terms)


PIECES = [*"IXz019.,;:+-*@ \t\n#\"'\\()[]{}=je\0é", "null", "[]", '"qubits"', "1e999", "..."]


@st.composite
def damaged_samples(draw):
    text = draw(st.sampled_from(SAMPLES))
    for _ in range(draw(st.integers(1, 3))):
        start = draw(st.integers(0, len(text)))
        end = start + draw(st.integers(0, 4))
        text = text[:start] + draw(st.sampled_from(["", *PIECES])) + text[end:]
    return text


@settings(max_examples=400)
@given(damaged_samples() | st.lists(st.sampled_from(PIECES)).map("".join) | st.binary())
def test_any_content_gives_an_operator_or_one_clear_line(read, content):
    try:
        coefficients = np.array([value for _, value in read(content)])
    except ValueError as error:
        (message,) = str(error).splitlines()
        assert "terms, line " in message or "terms: " in message
    else:
        assert np.isfinite(coefficients).all()
        assert not coefficients.imag.any()


@needs_shared
def test_reference_hamiltonians():
    paths = sorted((SHARED / "hamiltonians").iterdir())
    assert paths
    for path in paths:
        expected, found = shared_hamiltonian(path.name.split(".")[0]), read_hamiltonian(path)
        assert np.array_equal(found.paulis.x, expected.paulis.x)
        assert np.array_equal(found.paulis.z, expected.paulis.z)
        assert np.array_equal(found.coeffs, expected.coeffs)


@needs_shared
@pytest.mark.parametrize(
    ("name", "count", "last"),
    [
        ("classiq_LiH", 276, ("IIIIIIIIZZ", 0.053621410722614865)),
        ("phoenix_LiH-parity-4.json", 26, ("IIZZ", 0.02464172998224821)),
        ("qedc_vqe_6_qubit.txt", 62, ("IYYIYY", 0.01069)),
        ("tangelo_H4_JW_spinupfirst.data", 185, ("ZIIIIIII", -0.21882884081811788)),
    ],
)
def test_files_from_other_projects(name, count, last):
    terms = read_hamiltonian(SHARED / "user_files" / name).to_list()
    assert (len(terms), terms[-1]) == (count, last)


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("pauli,coeff\nIZZ,\nZZI,0.5", 2),
        ("pauli,coeff\nIZZ\nZZI,0.5", 2),
        ("pauli;coeff\nIZZ; \nZZI;0,5", 2),
        ("pauli,real,imag\nZ0 Z1,,\nX0,0.5,0", 2),
        ("string,strength\nIZZ,\nZZI,0.5", 2),
        ("IZZ,\nZZI,0.5", 1),
        (",IZZ\n0.5,ZZI", 1),
    ],
)
def test_a_first_row_without_its_coefficient_is_blamed(read, text, line):
    with pytest.raises(ValueError, match=f"line {line}: expected a number as the coefficient"):
        read(text)
