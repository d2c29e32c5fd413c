"""Tell a title or header from a term, even a mistyped one, which must never be passed over."""

import re

from qiskit_bch._frontend.reading.terms.names import changes_the_operator
from qiskit_bch._frontend.reading.terms.paulis import is_pauli_string

_LONGEST_TITLE = 1000

_MODEL_NAME = re.compile(r"\b[XYZ]{2,3}[ -](?=model|chain|ring|lattice|hamiltonian|spin)", re.I)
_PAULIS_IN_A_WORD = re.compile(r"(?<![A-Z])[IXYZ]{2,}+\b|[XYZ][0-9]|(?:Pauli[XYZ]|Identity)\(")
_STARTS_LIKE_A_TERM = re.compile(r"""[\s,;|"'*=]*+(?:[-+.#()\[\]{}<]|[0-9]++[.,][0-9])""")
_ENDS_IN_A_TERM = re.compile(r"""(?:[-+(\[{]|(?<!\*)\*)[\s,;|")]*$""")
_ENDS_IN_A_FRACTION = re.compile(r"[.,][0-9]++(?:[eE][-+]?[0-9]++)?j?\W*$")
_NUMBER = re.compile(r"(?<![\w.-])-?\.?[0-9]|[a-z]\.[0-9]|\b(?:nan|inf)\b", re.I)
# A size, a date, or what pandas writes for unnamed columns.
_WITHOUT_WORDS = re.compile(r"[NnL] ?= ?\d+|\d+([-/.])\d+\1\d+[ \d:]*|[,;]0[,;]1(?:[,;]2)?")
# A word that is one slip away from a label, or that a term could be called.
_DOUBTFUL_WORD = re.compile(r"[IXYZ]*+.?[IXYZ]*+|nan|inf|energy|sigma[XYZ]?", re.I)


def is_title(line: str, is_below_columns: bool) -> bool:
    """Tell whether a line names no Pauli string, and has words to explain any number in it.

    Below the names of a table's columns, a line with a number is a row, whatever its words.
    """
    if len(line) > _LONGEST_TITLE:
        return False
    if _WITHOUT_WORDS.fullmatch(line):
        return True
    line = _MODEL_NAME.sub("", line)
    if _STARTS_LIKE_A_TERM.match(line) or _ENDS_IN_A_TERM.search(line):
        return False
    if _PAULIS_IN_A_WORD.search(line) or any(map(is_pauli_string, re.findall(r"\w+", line))):
        return False
    if not _NUMBER.search(line):
        return True
    if is_below_columns:
        return False
    words = re.findall(r"[^\W\d_]{2,}", line)
    prose = [word for word in words if not _DOUBTFUL_WORD.fullmatch(word)]
    if _ENDS_IN_A_FRACTION.search(line):  # In another script, words could name a constant term.
        prose = [word for word in prose if re.search("[A-Za-z]", word)]
    # One word explains "chain 3", but not "field 0.5" or "XQ,1,field".
    is_plain = not (
        _ENDS_IN_A_FRACTION.search(line) or set(filter(str.isupper, words)) - set(prose)
    )
    has_words = len(prose) >= (1 if is_plain else 2) and max(map(len, prose)) > 2
    return has_words and not changes_the_operator(line)
