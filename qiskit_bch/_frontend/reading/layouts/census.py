"""Count a text's terms from below at the speed of a search, to refuse too many before parsing."""

import re
from itertools import islice

import numpy as np

from qiskit_bch._frontend.reading import limits
from qiskit_bch._frontend.reading.layouts.lines import CONTENT_LINE

_TERM_OF_A_SUM = re.compile(r"(?:[IXYZxyz]|\[\])[^-+\n]*+")
_STRING_OR_COMMENT = re.compile(
    r""""(?:[^"\\\n]++|\\.)*+"?|'(?:[^'\\\n]++|\\.)*+'?|\#[^\n]*+|//[^\n]*+"""
)
_NO_MARK = bytes(set(range(256)) - set(b'[](){},"'))


def count_rows(text: str, offset: int) -> int:
    return len(_lines(text, offset))


def count_summands(text: str, offset: int) -> int:
    found = _TERM_OF_A_SUM.finditer("\n".join(_lines(text, offset)))
    return sum(1 for _ in islice(found, limits.MAX_TERMS + 1))


def count_entries(text: str, offset: int) -> int:
    """Return the most entries that hold a string in any one list or mapping of a literal."""
    bare = _STRING_OR_COMMENT.sub('"', text[offset:], limits.MAX_VALUES)
    outline = bare.encode().translate(bytes.maketrans(b"(){}", b"[][]"), _NO_MARK)
    if outline.count(b'"') <= limits.MAX_TERMS:
        return 0
    # Values in a row, as in JSON Lines, make a list.
    marks = np.frombuffer(b"[%b]" % outline[: 3 * limits.MAX_VALUES].replace(b"][", b"],["), "S1")
    opens, closes, commas, strings = (marks == mark for mark in (b"[", b"]", b",", b'"'))
    depth = np.cumsum(opens.astype(np.int8) - closes, dtype=np.int32)
    most = 0
    for level in range(1, min(depth.max(), limits.MAX_NESTING) + 1):
        ends = closes & (depth == level - 1)
        chosen = ends | (commas & (depth == level)) | (strings & (depth >= level))
        is_string, container = strings[chosen], np.cumsum(ends[chosen], dtype=np.int32)
        most = max(most, np.bincount(container[:-1][is_string[:-1] > is_string[1:]]).max(initial=0))
    return int(most)


def _lines(text: str, offset: int) -> list[str]:
    matches = islice(CONTENT_LINE.finditer(text, offset), 2 * limits.MAX_TERMS + 2)
    return [line for match in matches if (line := match["content"].strip())]
