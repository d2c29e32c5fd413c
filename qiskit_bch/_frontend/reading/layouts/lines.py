"""Split a text into the lines that say something: no comments, blank rows or horizontal rules."""

import re
from collections.abc import Iterator
from typing import NamedTuple

# A spreadsheet writes #N/A, #DIV/0! or #### in place of a coefficient, which is not a comment.
_SPREADSHEET_ERROR = r"\#(?:N/?[AV]\b|[A-Z/0]++[!?]|\#{2,}+[,;\t][ \t]*+\[?[IXYZ]++(?![a-z]))"
_COMMENT = rf'(?!"?{_SPREADSHEET_ERROR})(?:\#|//)[^\n]*+'
_QUOTED_CELL = r'(?<![^\n,;\t|\ ]) "(?:[^"]++|"")*+" (?=\ *+(?:[,;\t|]|$))'  # It may span lines.
CONTENT_LINE = re.compile(
    rf"""(?: (?: [ \t]*+ (?: "?{_COMMENT} | %[^\n]*+ )
               | [ \t,;|"]*+ (?:{_COMMENT})?
               | (?=[ \t|:+=-]*?(?:---|===)) [ \t|:+=-]*+ (?:{_COMMENT})?
             ) (?:\n|\Z) )*+
        \ *+ (?P<content>
            (?: [^"\#/\n]++ | {_QUOTED_CELL} | "[^"\n]*+"? | {_SPREADSHEET_ERROR} | /(?!/) )*+
        ) [^\n]*+ \n?""",
    re.VERBOSE | re.MULTILINE,
)


class Line(NamedTuple):
    """A line without its comment and outer spaces, and where it starts in the whole text."""

    text: str
    number: int
    offset: int


def content_lines(text: str, offset: int = 0, number: int = 1) -> Iterator[Line]:
    """Yield the lines from ``offset`` on, which is on line ``number``."""
    for match in CONTENT_LINE.finditer(text, offset):
        number += text.count("\n", offset, match.start("content"))
        offset = match.start("content")
        if match["content"].strip():
            yield Line(match["content"].rstrip(" "), number, offset)
