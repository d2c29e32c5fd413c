"""Parse JSON and printed Python values into a tree, without evaluating anything.

``json`` forgets the line of each value and reads no Python. ``ast`` takes hundreds of bytes for
each byte of text, and cannot be stopped at a limit.
"""

import json
import re

from qiskit_bch._frontend.reading import limits
from qiskit_bch._frontend.reading.errors import ReadError, quote
from qiskit_bch._frontend.reading.terms.nodes import Node

_TOKEN = re.compile(
    r"""(?:\s++|(?:\#|//)[^\n]*+)*+
    (?: (?P<string> "(?:[^"\\\n]++|\\.)*+" | '(?:[^'\\\n]++|\\.)*+' )
      | (?P<word> [^][{}(),:="'/\n\#]++ )
      | (?P<mark> . | \Z ) )""",
    re.VERBOSE,
)
_BRACKET_OR_QUOTE = re.compile(r"""[][{}()"']""")
_CLOSING = {"[": "]", "(": ")", "{": "}"}
_TRANSPARENT_CALL = re.compile(r"(?:np\.|numpy\.)?(?:(?:float|complex|u?int)[0-9]*|str_|array)")


def starts_a_literal(text: str, offset: int) -> bool:
    """Tell a literal such as ``('XX', 1)`` from the start of a sum such as ``(0.5+0j) [X0]``."""
    if text.startswith(("{", "SparsePauliOp"), offset):
        return True
    if not text.startswith(("[", "("), offset):
        return False
    depth = 0
    for match in _BRACKET_OR_QUOTE.finditer(text, offset):
        depth += 1 if match[0] in _CLOSING else -1
        if match[0] in "\"'{" or depth > limits.MAX_NESTING:
            return True
        if depth == 0:
            return text.startswith("[]", offset) and not text[match.end() :].strip()
    return text.startswith("[", offset)


def parse_literal(text: str, offset: int, line: int) -> Node:
    """Parse ``text`` from ``offset`` on. Several values in a row, as in JSON Lines, make a list."""
    return _Parser(text, offset, line).document()


class _Parser:
    def __init__(self, text: str, offset: int, line: int) -> None:
        self._text, self._offset, self._line = text, offset, line
        self._matches = _TOKEN.finditer(text, offset)
        self._values = 0
        self._advance()

    def document(self) -> Node:
        values: list[Node] = []
        while self._token:
            if values and self._kind != "mark":
                raise self._unexpected("the end of the file")
            values.append(self._value(0))
            self._take(",")
        return values[0] if len(values) == 1 else Node("list", values[0].line, items=tuple(values))

    def _advance(self) -> None:
        match = next(self._matches)
        self._kind = match.lastgroup or ""
        self._token, start = match[self._kind], match.start(self._kind)
        if self._token:
            self._line += self._text.count("\n", self._offset, start)
        self._offset = start

    def _take(self, mark: str) -> bool:
        if found := self._token == mark:
            self._advance()
        return found

    def _value(self, depth: int) -> Node:
        self._values += 1
        if self._values > limits.MAX_VALUES:
            raise ReadError(f"more values than the limit of {limits.MAX_VALUES:,}", self._line)
        kind, token, line = self._kind, self._token, self._line
        if token in _CLOSING:
            items, has_comma = self._items(depth + 1)
            if token == "(" and len(items) == 1 and not has_comma:
                return items[0]
            return Node("mapping" if token == "{" else "list", line, items=items)
        if kind == "mark":
            raise self._unexpected("a value")
        self._advance()
        if kind == "string":
            return Node("scalar", line, _unquote(token).strip())
        word = token.strip()
        if word == "...":
            raise ReadError("'...' stands for values left out in printing; save to_list()", line)
        if self._token != "(":
            return Node("scalar", line, word)
        arguments, _ = self._items(depth + 1, is_call=True)
        values = tuple(item for item in arguments if item.name != "dtype")
        if _TRANSPARENT_CALL.fullmatch(word) and len(values) == 1 and not values[0].key:
            return values[0]
        return Node("call", line, word, arguments)

    def _items(self, depth: int, is_call: bool = False) -> tuple[tuple[Node, ...], bool]:
        if depth > limits.MAX_NESTING:
            raise ReadError(f"nested deeper than the limit of {limits.MAX_NESTING}", self._line)
        closing = _CLOSING[self._token]
        self._advance()
        items, has_comma = [], False
        while not self._take(closing):
            item = self._value(depth)
            if closing == "}" and not self._take(":"):
                raise self._unexpected("':'")
            if closing == "}" or (is_call and self._take("=")):
                key, item = item, self._value(depth)
                item.key = key
            items.append(item)
            if self._take(","):
                has_comma = True
            elif self._token != closing:
                raise self._unexpected(f"',' or '{closing}'")
        return tuple(items), has_comma

    def _unexpected(self, expected: str) -> ReadError:
        found = quote(self._token) if self._token else "the end of the file; it may be cut short"
        return ReadError(f"expected {expected}, found {found}", self._line)


def _unquote(token: str) -> str:
    content = token[1:-1]
    if "\\" not in content:
        return content
    if token[0] == "'":
        content = content.replace("\\'", "'").replace('"', '\\"')
    try:
        # A JSON writer may have escaped a Unicode minus, which decoding could not see.
        return str(json.loads(f'"{content}"', strict=False)).replace("\u2212", "-")
    except ValueError:
        return content  # harmless in a note, and its backslash is an error in a term
