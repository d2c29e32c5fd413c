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

    def _before(self) -> Sequence[str]:
        """Return sentences to show above the table."""
        return ()

    def _after(self) -> Sequence[Row]:
        """Return a second table, with no header."""
        return ()

    def __repr__(self) -> str:
        tables = [self._header, *self._rows()], self._after()
        return "\n\n".join(filter(None, ["\n".join(self._before()), *map(_as_text, tables)]))

    def _repr_html_(self) -> str:
        sentences = "".join(f"<p>{escape(each)}</p>" for each in self._before())
        return sentences + _as_html(self._header, self._rows()) + _as_html((), self._after())


def _as_text(table: Sequence[Row]) -> str:
    rows = [row for row in table if row]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def _as_html(header: Row, rows: Sequence[Row]) -> str:
    def line(tag: str, row: Row) -> str:
        cells = (f'<{tag} style="text-align: left">{escape(cell)}</{tag}>' for cell in row)
        return f"<tr>{''.join(cells)}</tr>" if row else ""

    lines = line("th", header) + "".join(line("td", row) for row in rows)
    return f"<table>{lines}</table>" if lines else ""


def upward(bound: float) -> str:
    """Format a bound to four digits, rounding up so that what is shown is a bound too."""
    digits = repr(float(bound))  # That of a NumPy number names its type.
    return f"{float(Context(prec=4, rounding=ROUND_CEILING).create_decimal(digits)):.3e}"


def first_few(items: Sequence[object], most: int) -> str:
    """List at most so many, and show whether there are more."""
    shown = ", ".join(map(str, items[:most]))
    return f"{shown}, ..." if len(items) > most else shown
