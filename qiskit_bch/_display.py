"""Showing results as text, and as tables in a notebook."""

from collections.abc import Sequence
from decimal import ROUND_CEILING, Context
from html import escape

Row = Sequence[str]


class Report:
    """A result that shows as a table, with a header if it has one."""

    _header: Row = ()

    def _rows(self) -> Sequence[Row]:
        raise NotImplementedError

    def __repr__(self) -> str:
        rows = [row for row in (self._header, *self._rows()) if row]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)

    def _repr_html_(self) -> str:
        def line(tag: str, row: Row) -> str:
            cells = (f'<{tag} style="text-align: left">{escape(cell)}</{tag}>' for cell in row)
            return f"<tr>{''.join(cells)}</tr>" if row else ""

        body = "".join(line("td", row) for row in self._rows())
        return f"<table>{line('th', self._header)}{body}</table>"


def upward(bound: float) -> str:
    """Format a bound to four digits, rounding up so that what is shown is a bound too."""
    digits = repr(float(bound))  # That of a NumPy number names its type.
    return f"{float(Context(prec=4, rounding=ROUND_CEILING).create_decimal(digits)):.3e}"
