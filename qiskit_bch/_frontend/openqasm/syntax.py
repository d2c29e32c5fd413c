"""The tree of an OpenQASM 3 program, from the language's reference parser."""

import io
from contextlib import redirect_stderr, suppress
from typing import Any

from antlr4 import BailErrorStrategy, CommonTokenStream, InputStream, PredictionMode
from antlr4.error.ErrorListener import ErrorListener
from antlr4.error.Errors import ParseCancellationException
from openqasm3 import ast, parser


def parse(text: str) -> ast.Program:
    """Raise ValueError if the syntax is wrong."""
    with suppress(ParseCancellationException, parser.QASM3ParsingError):
        if (program := _parse_quickly(text)).version in (None, "3", "3.0", "3.1"):
            return program
    complaints = io.StringIO()
    try:
        with redirect_stderr(complaints):  # The parser prints its errors.
            return parser.parse(text)
    except parser.QASM3ParsingError as error:
        raise ValueError(str(error) or complaints.getvalue() or "its syntax is wrong") from None


def _parse_quickly(text: str) -> ast.Program:
    """ANTLR's SLL mode is ten times as quick. It gives the same tree, or fails."""
    lexer = parser.qasm3Lexer(InputStream(text))
    reader = parser.qasm3Parser(CommonTokenStream(lexer))
    for each in lexer, reader:
        each.removeErrorListeners()
        each.addErrorListener(_GivingUp())
    reader._errHandler = BailErrorStrategy()
    reader._interp.predictionMode = PredictionMode.SLL
    return parser.QASMNodeVisitor().visitProgram(reader.program())


class _GivingUp(ErrorListener):
    """Without it, the lexer would skip what it cannot read."""

    def syntaxError(self, *_: Any) -> None:
        raise ParseCancellationException("syntax error")
