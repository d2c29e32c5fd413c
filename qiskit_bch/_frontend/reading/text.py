"""Recognise the format of a text by its first term, and hand it to that format's reader."""

import re

from qiskit_bch._frontend.reading.errors import ReadError
from qiskit_bch._frontend.reading.lines import content_lines, is_title
from qiskit_bch._frontend.reading.literals import parse_literal, starts_a_literal
from qiskit_bch._frontend.reading.molecules.fcidump import START, Fcidump
from qiskit_bch._frontend.reading.shapes import read_tree
from qiskit_bch._frontend.reading.sums import read_sum
from qiskit_bch._frontend.reading.tables import find_delimiter, read_table
from qiskit_bch._frontend.reading.terms import TermCollector

# Spaces, and perhaps "H =" before something that is more than a number.
_LEAD_IN = re.compile(
    r"\s*+(?:(?![IXYZixyz0-9_]++\b)[A-Za-z]\w*+[ \t]*+[=:][ \t]*+(?![-+.0-9eE]*+[ \t]*+$))?",
    re.MULTILINE,
)


def read_text(text: str, key: str | None) -> TermCollector | Fcidump:
    """Collect the terms of a decoded file, or read the header of its integrals."""
    terms, header = TermCollector(), None
    for line in content_lines(text):
        if (start := START.match(text, line.offset)) and key is None:
            return Fcidump(text[start.end() :], line.number)
        if start or not is_title(line.text):
            break
        header = line
    else:
        return terms
    lead_in = _LEAD_IN.match(text, line.offset)
    assert lead_in is not None
    if starts_a_literal(text, lead_in.end()):
        read_tree(parse_literal(text, lead_in.end(), line.number), key, terms)
    elif key is not None:
        raise ReadError("this file has no keys; leave out the 'key' option")
    elif delimiter := find_delimiter(line, header):
        read_table(content_lines(text, line.offset, line.number), header, delimiter, terms)
    else:
        read_sum(content_lines(text, lead_in.end(), line.number), terms)
    return terms
