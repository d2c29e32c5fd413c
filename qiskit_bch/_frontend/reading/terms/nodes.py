"""A value from a file: a table's cell, or a piece of JSON or Python."""

from dataclasses import dataclass
from typing import Literal

from qiskit_bch._frontend.reading.errors import ReadError, quote


@dataclass(slots=True)
class Node:
    """A value and its line.

    ``text`` is the content of a scalar (a string, number or bare word), or the name of a call.
    A value in a mapping, or a keyword argument, has a ``key``; repeated keys are all kept.
    """

    kind: Literal["scalar", "list", "mapping", "call"]
    line: int
    text: str = ""
    items: tuple["Node", ...] = ()
    key: "Node | None" = None

    @property
    def name(self) -> str:
        """The text of the key."""
        return self.key.text if self.key else ""

    def scalar(self, expected: str) -> str:
        """Return the text, or say what was ``expected`` in place of a list, mapping or call."""
        if self.kind != "scalar":
            raise ReadError(f"expected {expected}, found {self.describe()}", self.line)
        return self.text

    def describe(self) -> str:
        if self.kind in ("list", "mapping"):
            return f"a {self.kind} of length {len(self.items)}"
        return quote(f"{self.text}(...)" if self.kind == "call" else self.text)
