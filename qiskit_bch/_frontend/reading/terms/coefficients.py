"""Numbers as people and programs write them."""

import cmath
import re

from qiskit_bch._frontend.reading.errors import ReadError, quote

# Repeats here and in the other patterns are possessive, so that a failed match costs linear time.
_EXPONENT = r"(?:[eEdD][+-]?[0-9]++)?"
_UNSIGNED = rf"(?:[0-9]++(?:\.[0-9]*+|,[0-9]++)?|\.[0-9]++){_EXPONENT}"
_POINTED = rf"[+-]?(?:[0-9]++(?:\.[0-9]*+)?|\.[0-9]++){_EXPONENT}"
_UNIT = r"(?:im|[ijJ])(?![\w(])"
_COMPLEX = rf"[+-]?{_UNSIGNED}(?:{_UNIT}|\s*+(?:\+-?|-)\s*+{_UNSIGNED}{_UNIT})?"
_PAIR = rf"\(\s*+{_POINTED}\s*+,\s*+{_POINTED}\s*+\)"  # how C++ prints a complex number
COEFFICIENT = rf"(?:{_COMPLEX}|{_PAIR}|\(\s*+{_COMPLEX}\s*+\)|\[\s*+{_COMPLEX}\s*+\])"

_COEFFICIENT = re.compile(COEFFICIENT)
_REAL_AND_IMAGINARY = re.compile(_PAIR)
_COULD_BE_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}")
_COULD_BE_NEGATIVE = re.compile(rf"\(\s*+{_UNSIGNED}\s*+\)")
_TO_PYTHON = str.maketrans(",dDi", ".eej", "m()[]")


def is_coefficient(text: str) -> bool:
    """Tell whether all of ``text`` is one real or complex number."""
    return _COEFFICIENT.fullmatch(text) is not None


def check_cell(text: str, line: int) -> None:
    """Refuse ``(1.25)`` in what a spreadsheet may have saved, where it can stand for -1.25."""
    if _COULD_BE_NEGATIVE.fullmatch(text):
        raise ReadError(f"{quote(text)} may be negative; write its sign, without brackets", line)


class CoefficientParser:
    """Parses the numbers of one file, and checks that together they settle what a comma means."""

    def __init__(self) -> None:
        self.comma_is_decimal = False
        self._has_point = False
        self._first_with_comma: tuple[str, int] | None = None

    def parse(self, text: str, line: int) -> complex:
        """Return the value of a finite real or complex number."""
        if not is_coefficient(text):
            found = quote(text) if text else "nothing"
            raise ReadError(f"expected a number as the coefficient, found {found}", line)
        if _REAL_AND_IMAGINARY.fullmatch(text):
            real, imaginary = text[1:-1].split(",")
            return self.parse(real.strip(), line) + 1j * self.parse(imaginary.strip(), line)
        self._has_point |= "." in text
        if "," in text:
            self._first_with_comma = self._first_with_comma or (text, line)
            self.comma_is_decimal |= not _COULD_BE_THOUSANDS.fullmatch(text)
        value = complex("".join(text.translate(_TO_PYTHON).split()).replace("+-", "-"))
        if not cmath.isfinite(value):
            raise ReadError(f"the coefficient {quote(text)} is too large for a float", line)
        return value

    def check_commas(self) -> None:
        """Refuse a file whose commas could separate thousands. Call it after the last number."""
        if self._first_with_comma and (self._has_point or not self.comma_is_decimal):
            text, line = self._first_with_comma
            reason = "other numbers have a point" if self._has_point else "it may mark thousands"
            raise ReadError(
                f"the comma in {quote(text)} is ambiguous, as {reason}; "
                "write numbers with a decimal point and no commas",
                line,
            )
