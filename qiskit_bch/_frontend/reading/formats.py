"""Recognise the format of a text by its first term, and hand it to that format's reader."""

import re

from qiskit_bch._frontend.reading import limits
from qiskit_bch._frontend.reading.errors import ReadError
from qiskit_bch._frontend.reading.layouts import census
from qiskit_bch._frontend.reading.layouts.lines import content_lines
from qiskit_bch._frontend.reading.layouts.literals import parse_literal, starts_a_literal
from qiskit_bch._frontend.reading.layouts.shapes import read_tree
from qiskit_bch._frontend.reading.layouts.sums import read_sum
from qiskit_bch._frontend.reading.layouts.tables import (
    find_delimiter,
    lines_in_a_row,
    names_columns,
    read_table,
)
from qiskit_bch._frontend.reading.layouts.titles import is_title
from qiskit_bch._frontend.reading.molecules.broombridge import refuse_broombridge
from qiskit_bch._frontend.reading.molecules.fcidump import START, Fcidump
from qiskit_bch._frontend.reading.terms.collector import TermCollector

# Spaces, and perhaps "H =" before something that is more than a number.
_LEAD_IN = re.compile(
    r"\s*+(?:(?![IXYZixyz0-9_]++\b)[A-Za-z]\w*+[ \t]*+[=:][ \t]*+(?![-+.0-9eE]*+[ \t]*+$))?",
    re.MULTILINE,
)


def read_text(text: str, key: str | None) -> TermCollector | Fcidump:
    """Collect the terms of a decoded file, or read the header of its integrals."""
    try:
        return _read_by_layout(text, key)
    except ReadError:
        refuse_broombridge(text)
        raise


def _read_by_layout(text: str, key: str | None) -> TermCollector | Fcidump:
    terms, header, lines = TermCollector(), None, content_lines(text)
    has_columns = False
    for line in lines:
        if START.match(line.text) or not is_title(line.text, has_columns):
            break
        has_columns = has_columns or names_columns(line)
        header = line
    else:
        refuse_broombridge(text)
        return terms
    lead_in = _LEAD_IN.match(text, line.offset)
    assert lead_in is not None
    start = lead_in.end()
    if starts_a_literal(text, start):
        limits.check_terms(census.count_entries(text, start))
        read_tree(parse_literal(text, start, line.number), key, terms)
    elif key is not None:
        raise ReadError("this file has no keys; leave out the 'key' option")
    elif opening := START.match(text, start):
        return Fcidump(text[opening.end() :], line.number)
    elif delimiter := find_delimiter(header, line, next(lines, line)):
        limits.check_terms(census.count_rows(text, line.offset) // lines_in_a_row(delimiter))
        read_table(list(content_lines(text, line.offset, line.number)), header, delimiter, terms)
    else:
        limits.check_terms(census.count_summands(text, start))
        read_sum(content_lines(text, start, line.number), terms)
    return terms
