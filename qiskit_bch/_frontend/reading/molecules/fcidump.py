"""The FCIDUMP format of Knowles and Handy: a Fortran namelist, then lines ``value p q r s``."""

import re
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from qiskit_bch._frontend.reading import limits
from qiskit_bch._frontend.reading.errors import ReadError, quote
from qiskit_bch._frontend.reading.molecules.integrals import Entries, Molecule, distinct_columns
from qiskit_bch._frontend.reading.terms.paulis import parse_whole_number

START = re.compile(r"\s*+[&$] *+FCI\b", re.IGNORECASE)
_END = re.compile(r"[&$] *+END\b|[/$]", re.IGNORECASE)
_COMMENT = re.compile(r"[!#][^\n]*+")
_SETTING = re.compile(r"\b([A-Z]\w*+)\s*+=")
_IS_OFF = re.compile(r"0*|\.?F(?:ALSE)?\.?")
_UNRESTRICTED = "unrestricted orbitals are not supported; write RHF or ROHF integrals"
_COMPLEX = "complex integrals and orbitals are not supported; write integrals over real orbitals"
_UNSUPPORTED = {
    **dict.fromkeys(("UHF", "IUHF"), _UNRESTRICTED),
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

# Relative to the largest integral: how far two statements of one integral may differ.
_ROUNDING_LEVEL = 1e-8
_INDEX_ORDERS = {
    2: [[0, 1], [1, 0]],
    4: [
        [*bra, *ket]
        for left in ([0, 1], [1, 0])
        for right in ([2, 3], [3, 2])
        for bra, ket in ((left, right), (right, left))
    ],
}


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
            if not all(map(_IS_OFF.fullmatch, self._settings.get(name, ()))):
                raise ReadError(f"the header sets {name}, but {cause}", line)
        self._num_orbitals = self._count("NORB")
        if not self._num_orbitals:
            raise ReadError("NORB must be at least 1", line)
        limits.check_operator(1, 2 * self._num_orbitals, line)

    def electrons(self) -> tuple[int, int]:
        """Return the numbers of electrons with spin up and with spin down."""
        total = self._count("NELEC")
        excess = self._count("MS2", signed=True) if "MS2" in self._settings else total % 2
        up, odd = divmod(total + excess, 2)
        if odd or not 0 <= min(up, total - up) <= max(up, total - up) <= self._num_orbitals:
            raise ReadError(
                f"no state has NELEC={total} and MS2={excess} in NORB={self._num_orbitals}",
                self._line,
            )
        return up, total - up

    def molecule(self) -> Molecule:
        """Read the integrals. Orbital energies, ``value p 0 0 0``, are no part of the operator."""
        values, indices = self._table()
        rank = np.count_nonzero(indices, axis=0)
        self._refuse(~np.isfinite(values), "has a value that is too large for a float")
        self._refuse(
            indices.max(axis=0) > self._num_orbitals,
            f"has an index above NORB={self._num_orbitals}",
        )
        self._refuse(
            (rank == 3) | ((indices > 0) != (np.arange(4)[:, None] < rank)).any(axis=0),
            "is not p q r s, p q 0 0, p 0 0 0 or 0 0 0 0, with orbitals counted from 1",
        )
        self._refuse(
            (rank == 0) & (np.cumsum(rank == 0) > 1),
            f"is a second constant, as between blocks for each spin, but {_UNRESTRICTED}",
        )
        # Programs write the one-electron integrals and the constant last.
        has_diagonal = np.unique(indices[0, (rank == 2) & (indices[0] == indices[1])])
        if rank.all() and len(has_diagonal) < self._num_orbitals:
            raise ReadError("the file may be cut short; if it is not, end it with '0.0 0 0 0 0'")
        one, two = (self._tensor(values, indices[:n] - 1, rank == n) for n in (2, 4))
        symmetries = self._settings.get("ORBSYM", ())
        return Molecule(self._num_orbitals, float(values[rank == 0].sum()), one, two, symmetries)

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

    def _tensor(self, values: np.ndarray, indices: np.ndarray, chosen: np.ndarray) -> Entries:
        """Give each chosen integral every order of its indices. Repeats are not added up."""
        values, p, q = values[chosen], indices[::2, chosen], indices[1::2, chosen]
        codes = np.minimum(p, q) * self._num_orbitals + np.maximum(p, q)
        distinct, group = distinct_columns(np.sort(codes, axis=0))
        means = np.bincount(group, values / np.bincount(group)[group])
        differs = np.zeros_like(chosen)
        differs[chosen] = abs(values - means[group]) > _ROUNDING_LEVEL * abs(values).max(initial=0)
        self._refuse(differs, f"disagrees with another line for the same integral; {_COMPLEX}")
        distinct, means = distinct[:, means != 0], means[means != 0]
        if len(distinct) == 2:  # Each (pq|rs) gives a term of its own for every order it has.
            bra, ket = distinct % (self._num_orbitals + 1) != 0  # p ≠ q, and r ≠ s
            terms = (1 + bra) * (1 + ket) * (1 + (distinct[0] != distinct[1]))
            limits.check_operator(int(terms.sum()), 2 * self._num_orbitals)
        unique = np.array([part for code in distinct for part in divmod(code, self._num_orbitals)])
        orders = _INDEX_ORDERS[len(unique)]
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
    """Split a namelist's list. Of a run such as ``3*1`` only the value matters here."""
    return tuple(value.rpartition("*")[2] for value in setting.replace(",", " ").split())
