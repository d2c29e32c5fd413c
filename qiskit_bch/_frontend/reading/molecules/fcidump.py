"""The FCIDUMP format of Knowles and Handy: a Fortran namelist, then lines ``value p q r s``."""

import re
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qiskit_bch._frontend.reading import limits
from qiskit_bch._frontend.reading.errors import ReadError, quote
from qiskit_bch._frontend.reading.molecules import spins
from qiskit_bch._frontend.reading.molecules.sectors import Sector, hartree_fock
from qiskit_bch._frontend.reading.terms.paulis import is_whole_number, parse_whole_number
from qiskit_bch._molecules.integrals import (
    ROUNDING_LEVEL,
    Entries,
    Molecule,
    distinct_columns,
    for_both_spins,
)

START = re.compile(r"\s*+[&$] *+FCI\b", re.IGNORECASE)
_END = re.compile(r"[&$] *+END\b|[/$]", re.IGNORECASE)
_COMMENT = re.compile(r"[!#][^\n]*+")
_SETTING = re.compile(r"\b([A-Z]\w*+)\s*+=")
_IS_OFF = re.compile(r"0*|\.?F(?:ALSE)?\.?")
_REPEATED = re.compile(r"([0-9]{1,6})\*(.+)")
_CUT_SHORT = "the file may be cut short; if it is not, end it with '0.0 0 0 0 0'"
_COMPLEX = "complex integrals and orbitals are not supported; write integrals over real orbitals"
_UNSUPPORTED = {
    **dict.fromkeys(("COMPLEX", "ICMPLX", "TREL", "SYMLZ"), _COMPLEX),
    **dict.fromkeys(("ST", "IGENERAL"), "integrals need the eightfold symmetry of real orbitals"),
}

_GAP = r"[ \t,]"
_NUMBER = r"[+-]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:(?:[EeDd][+-]?|[+-])[0-9]++)?"
_INDICES = rf"(?:{_GAP}++[0-9]{{1,9}}+){{4}}"
_ROWS = re.compile(rf"(?:[\s,]*+{_NUMBER}{_INDICES}{_GAP}*+$)*+[\s,]*+", re.MULTILINE)
_COMPLEX_ROW = re.compile(
    rf"\(|{_NUMBER}(?:[+-]{_NUMBER})?[ij]|{_NUMBER}{_GAP}++{_NUMBER}{_INDICES}"
)
_UNMARKED_EXPONENT = re.compile(r"[+-](?<=[0-9.][+-])")  # Fortran prints 1e-100 as 0.1-099
_FILLED_LINE = re.compile(r"[^\s,][^\n]*+")
_TO_PYTHON = str.maketrans("Dd,", "ee ")

_INDEX_ORDERS = {
    2: [[0, 1], [1, 0]],
    4: [
        [*bra, *ket]
        for left in ([0, 1], [1, 0])
        for right in ([2, 3], [3, 2])
        for bra, ket in ((left, right), (right, left))
    ],
}


class _Layout(NamedTuple):
    """The rows' indices, from 1 to ``size``. They name orbitals if restricted, and else modes."""

    indices: spins.Indices
    size: int
    is_restricted: bool

    @property
    def num_modes(self) -> int:
        return 2 * self.size if self.is_restricted else self.size


class Fcidump:
    """A file whose header has been read. ``text`` is what follows ``&FCI`` on line ``line``."""

    def __init__(self, text: str, line: int) -> None:
        text = _COMMENT.sub("", text)
        if not (end := _END.search(text)):
            raise ReadError("the FCIDUMP header has no &END or /; the file may be cut short", line)
        _, *parts = _SETTING.split(text[: end.start()].upper())
        self._settings = dict(zip(parts[::2], map(_values_of, parts[1::2]), strict=True))
        self._line, self._body = line, text[end.end() :]
        self._body_line = line + text.count("\n", 0, end.end())
        for name, cause in _UNSUPPORTED.items():
            if self._is_set(name):
                raise ReadError(f"the header sets {name}, but {cause}", line)
        self._norb = self._count("NORB")
        if not self._norb:
            raise ReadError("NORB must be at least 1", line)
        limits.check_operator(1, self._norb if self._is_set("UHF") else 2 * self._norb, line)

    def molecule(self) -> Molecule:
        """Read the integrals. Orbital energies, ``value p 0 0 0``, are no part of the operator."""
        values, indices = self._table()
        rank = np.count_nonzero(indices, axis=0)
        self._refuse(~np.isfinite(values), "has a value that is too large for a float")
        self._refuse(
            (rank == 3) | ((indices > 0) != (np.arange(4)[:, None] < rank)).any(axis=0),
            "is not p q r s, p q 0 0, p 0 0 0 or 0 0 0 0, with orbitals counted from 1",
        )
        layout = self._layout(values, indices, rank)
        if not layout.is_restricted:
            flips = spins.flips_spin(layout.indices) & (values != 0)
            self._refuse(flips, "joins two orbitals of opposite spin, which is not supported")
        _check_whole(layout.indices, rank, layout.size)
        one, two = (self._tensor(values, layout, n, rank == n) for n in (2, 4))
        if layout.is_restricted:
            one, two = for_both_spins(one), for_both_spins(two)
        return Molecule(layout.num_modes, float(values[rank == 0].sum()), one, two)

    def hartree_fock_label(self, spin_order: str) -> str:
        molecule = self.molecule()
        num_orbitals, total = molecule.num_modes // 2, self._count("NELEC")
        excess = self._count("MS2", signed=True) if "MS2" in self._settings else total % 2
        up, odd = divmod(total + excess, 2)
        down = total - up
        if odd or not 0 <= min(up, down) <= max(up, down) <= num_orbitals:
            raise ReadError(
                f"no state has NELEC={total} and MS2={excess} in NORB={self._norb}", self._line
            )
        symmetry = self._count("ISYM") if self._settings.get("ISYM") else 0
        labels = self._mode_symmetries(molecule.num_modes)
        return hartree_fock(molecule, Sector(up, down, symmetry, labels), spin_order)

    def _layout(self, values: np.ndarray, indices: spins.Indices, rank: np.ndarray) -> _Layout:
        """Find out how the file tells the spins apart, if it does."""
        norb, constants = self._norb, np.cumsum(rank == 0)
        if _has_halves(indices, rank, norb):
            layout = _Layout(spins.modes_of_halves(indices, norb), 2 * norb, is_restricted=False)
        else:
            self._refuse(indices.max(axis=0) > norb, f"has an index above NORB={norb}")
            # Psi4 sets UHF, and has one constant. Molpro sets IUHF, and some programs neither.
            is_psi4, count = self._is_set("UHF"), constants.max(initial=0)
            has_blocks = count > 1 if is_psi4 else self._is_set("IUHF") or count > 4
            if has_blocks:
                modes = spins.modes_of_blocks(indices, self._blocks(values, rank))
                return _Layout(modes, 2 * norb, is_restricted=False)
            if is_psi4 and norb % 2:
                raise ReadError("with UHF, NORB counts spin orbitals, and must be even", self._line)
            layout = _Layout(indices, norb, is_restricted=not is_psi4)
        self._refuse((rank == 0) & (constants > 1), "is a second constant")
        return layout

    def _blocks(self, values: np.ndarray, rank: np.ndarray) -> spins.Indices:
        """Return which of Molpro's blocks each row is in."""
        is_end, last = rank == 0, len(spins.BLOCK_RANKS) - 1
        if is_end.sum() <= last:
            raise ReadError(
                f"the file may be cut short: unrestricted integrals need the blocks "
                f"{spins.BLOCKS}, and then the constant"
            )
        blocks = np.cumsum(is_end) - is_end
        is_misplaced = np.where(
            is_end,
            (blocks > last) | ((blocks < last) & (values != 0)),
            (rank > 1) & (rank != spins.BLOCK_RANKS[np.minimum(blocks, last)]),
        )
        self._refuse(is_misplaced, f"does not fit the unrestricted blocks {spins.BLOCKS}")
        return np.asarray(np.minimum(blocks, last))

    def _mode_symmetries(self, num_modes: int) -> list[int]:
        """Return ORBSYM for each mode, or nothing if it does not number every orbital."""
        labels: list[int] = []
        for value in self._settings.get("ORBSYM", ()):
            run = _REPEATED.fullmatch(value)
            count, label = (int(run[1]), run[2]) if run else (1, value)
            if not is_whole_number(label) or len(label) > 9 or len(labels) + count > num_modes:
                return []
            labels += [int(label)] * count
        if len(labels) == num_modes == self._norb:
            return labels
        return np.repeat(labels, 2).tolist() if 2 * len(labels) == num_modes else []

    def _is_set(self, name: str) -> bool:
        return not all(map(_IS_OFF.fullmatch, self._settings.get(name, ())))

    def _count(self, name: str, signed: bool = False) -> int:
        if name not in self._settings:
            raise ReadError(f"the FCIDUMP header has no {name}", self._line)
        text = ",".join(self._settings[name])
        sign = -1 if signed and text.startswith("-") else 1
        digits = text.removeprefix("-" if sign < 0 else "+")
        return sign * parse_whole_number(
            digits, f"number for {name}", limits.MAX_QUBITS, self._line
        )

    def _table(self) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
        rows = _ROWS.match(self._body)
        assert rows is not None
        if faulty := _FILLED_LINE.match(self._body, rows.end()):
            is_complex = _COMPLEX_ROW.match(faulty[0])
            cause = f"is complex, but {_COMPLEX}" if is_complex else "is not a number and 4 indices"
            raise self._error(faulty, cause)
        text = _UNMARKED_EXPONENT.sub(r"e\g<0>", self._body.translate(_TO_PYTHON)).strip()
        table = np.fromstring(text, sep=" ").reshape(-1, 5).T
        return table[0], table[1:].astype(np.int64)

    def _tensor(
        self, values: np.ndarray, layout: _Layout, rank: int, chosen: np.ndarray
    ) -> Entries:
        """Give each chosen integral every order of its indices. Repeats are not added up."""
        indices, size = layout.indices[:rank, chosen] - 1, layout.size
        values, p, q = values[chosen], indices[::2], indices[1::2]
        codes = np.minimum(p, q) * size + np.maximum(p, q)
        distinct, group = distinct_columns(np.sort(codes, axis=0))
        means = np.bincount(group, values / np.bincount(group)[group])
        differs = np.zeros_like(chosen)
        differs[chosen] = abs(values - means[group]) > ROUNDING_LEVEL * abs(values).max(initial=0)
        self._refuse(differs, f"disagrees with another line for the same integral; {_COMPLEX}")
        distinct, means = distinct[:, means != 0], means[means != 0]
        if rank == 4:
            bra, ket = distinct % (size + 1) != 0  # p ≠ q, and r ≠ s
            count = int(((1 + bra) * (1 + ket) * (1 + (distinct[0] != distinct[1]))).sum())
            # Each order of (pq|rs) gives a term. Over modes, several share one.
            terms = count if layout.is_restricted else count // 8
            limits.check_operator(terms, layout.num_modes)
        unique = np.array([part for code in distinct for part in divmod(code, size)])
        orders = _INDEX_ORDERS[rank]
        every, group = distinct_columns(np.hstack([unique[order] for order in orders]))
        entries = Entries(every, np.empty(every.shape[1]))
        entries.values[group] = np.tile(means, len(orders))
        return entries

    def _refuse(self, is_faulty: NDArray[np.bool_], cause: str) -> None:
        if is_faulty.any():
            rows = _FILLED_LINE.finditer(self._body)
            raise self._error(next(islice(rows, int(is_faulty.argmax()), None)), cause)

    def _error(self, row: re.Match[str], cause: str) -> ReadError:
        line = self._body_line + self._body.count("\n", 0, row.start())
        return ReadError(f"{quote(' '.join(row[0].split()))} {cause}", line)


def _values_of(setting: str) -> tuple[str, ...]:
    return tuple(setting.replace(",", " ").split())


def _has_halves(indices: spins.Indices, rank: np.ndarray, norb: int) -> bool:
    """Tell Qiskit Nature's second spin from a stray index. It writes every h_pp of both spins."""
    if indices.max(initial=0) != 2 * norb or len(_diagonal(indices, rank)) < 2 * norb:
        return False
    interacting = indices[:, rank == 4]
    return bool(not interacting.size or interacting.max() > norb)


def _check_whole(indices: spins.Indices, rank: np.ndarray, size: int) -> None:
    """Refuse a file that seems cut short. The one-electron integrals and the constant come last.

    A lattice model may lack both the constant and on-site energies, but its hopping reaches every
    site. A molecule has every h_pp, and integrals other than (pp|rr).
    """
    on_site = len(_diagonal(indices, rank))
    if not rank.all() or on_site == size:
        return
    p, q, r, s = indices[:, rank == 4]
    is_molecule = on_site > 0 and ((p != q) | (r != s)).any()
    if is_molecule or len(np.unique(indices[:2, rank == 2])) < size:
        raise ReadError(_CUT_SHORT)


def _diagonal(indices: spins.Indices, rank: np.ndarray) -> spins.Indices:
    """Return each p for which there is a row ``p p 0 0``."""
    return np.unique(indices[0, (rank == 2) & (indices[0] == indices[1])])
