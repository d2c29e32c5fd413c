"""Tell the lines that hold terms from comments, blank rows and titles."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from qiskit_bch._frontend.reading.names import changes_the_operator
from qiskit_bch._frontend.reading.paulis import is_pauli_string

_LONGEST_TITLE = 1000

_FILLED_LINE = re.compile(r"[^\n]+")
_BLANK_OR_RULE = re.compile(r"""[\s,;|"]*+|(?=.*?(?:---|===))[\s|:+=-]*+""")
# A spreadsheet writes #N/A, #DIV/0! or #### in place of a coefficient, which is not a comment.
_SPREADSHEET_ERROR = r"#(?:N/?[AV]\b|[A-Z/0]++[!?]|#{2,}+[,;\t]\s*+\[?[IXYZ]++(?![a-z]))"
_COMMENT_LINE = re.compile(rf'(?!"?{_SPREADSHEET_ERROR})(?:"?#|//|%)')
_BEFORE_COMMENT = re.compile(rf'(?:[^"#/]++|"[^"]*+"|{_SPREADSHEET_ERROR}|/(?!/))*+(?=#|//)')

_MODEL_NAME = re.compile(r"\b[XYZ]{2,3}[ -](?=model|chain|ring|lattice|hamiltonian|spin)", re.I)
_STATED_COUNT = re.compile(
    r"((n|num|number of)[_ ]?)?(qubits|terms)\W+\d+|\d+ (qubits|terms)", re.I
)
_UNNAMED_COLUMNS = re.compile(r"[,;]0[,;]1([,;]2)?")  # what pandas writes for them
_STARTS_LIKE_PROSE = re.compile(r"""[\s,;|"'*=]*+[^\s\d,;|"'*=+\-.#()\[\]{}<]""")
_ENDS_LIKE_A_TERM = re.compile(r"""(?:[-+(\[{]|(?<!\*)\*|[0-9]\.[0-9]+j?)[\s,;|")]*$""")
_NUMBER = re.compile(r"(?<![\w.-])-?\.?[0-9]|[a-z]\.[0-9]|\b(?:nan|inf)\b", re.I)
_PROSE_WORD = re.compile(r"(?![IXYZixyz]{2})[^\W\d_]{3,}")
_ENDS_IN_PAULIS = re.compile(r"(?<![A-Z])[IXYZ]{2,}+\b|[XYZ][0-9]")  # as in aXX or JZ0Z1
_WORD = re.compile(r"\w+")


class Line(NamedTuple):
    """A line without its comment and outer spaces, and where it starts in the whole text."""

    text: str
    number: int
    offset: int


def content_lines(text: str, offset: int = 0, number: int = 1) -> Iterator[Line]:
    """Yield the lines from ``offset`` on, less comments, blank rows and horizontal rules."""
    for match in _FILLED_LINE.finditer(text, offset):
        number += text.count("\n", offset, match.start())
        offset = match.start()
        line = match[0].strip(" ")
        if _COMMENT_LINE.match(line.lstrip()):
            continue
        if before_comment := _BEFORE_COMMENT.match(line):
            line = before_comment[0].rstrip(" ")
        if not _BLANK_OR_RULE.fullmatch(line):
            yield Line(line, number, offset)


def is_title(line: str) -> bool:
    """Tell whether a line above the terms is a title or header, and so not even a mistyped term."""
    if len(line) > _LONGEST_TITLE:
        return False
    if _STATED_COUNT.fullmatch(line) or _UNNAMED_COLUMNS.fullmatch(line):
        return True
    if not _STARTS_LIKE_PROSE.match(line) or _ENDS_LIKE_A_TERM.search(line):
        return False
    line = _MODEL_NAME.sub("", line)
    if _ENDS_IN_PAULIS.search(line) or any(map(is_pauli_string, _WORD.findall(line))):
        return False
    if not _NUMBER.search(line):
        return True
    return len(_PROSE_WORD.findall(line)) >= 2 and not changes_the_operator(line)
