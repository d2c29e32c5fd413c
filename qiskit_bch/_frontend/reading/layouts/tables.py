"""Tables with one term in each row: CSV and its relatives, or a cell on each line."""

import csv

from qiskit_bch._frontend.reading import limits
from qiskit_bch._frontend.reading.errors import ReadError, quote
from qiskit_bch._frontend.reading.layouts.lines import Line
from qiskit_bch._frontend.reading.layouts.sums import starts_a_sum
from qiskit_bch._frontend.reading.terms.coefficients import check_cell, is_coefficient
from qiskit_bch._frontend.reading.terms.collector import TermCollector
from qiskit_bch._frontend.reading.terms.names import Role, check_row_number, role_of
from qiskit_bch._frontend.reading.terms.nodes import Node
from qiskit_bch._frontend.reading.terms.paulis import is_pauli_string, is_whole_number
from qiskit_bch._frontend.reading.terms.records import add_record

# The comma is late, since beside any other delimiter it is a decimal mark.
_DELIMITERS = ";\t|, "
_ASK_FOR_HEADER = "name the columns in a header, from: index, pauli, qubits, real, imag, note"


def find_delimiter(header: Line | None, first: Line, second: Line) -> str | None:
    """Return what separates the cells of a table that starts so, or None if it is no table."""
    pair = first.text.strip(), second.text.strip()
    if any(is_pauli_string(label) and is_coefficient(c) for label, c in (pair, pair[::-1])):
        return "\n"
    if _is_header(header, "\t"):
        return "\t"
    # A lone Pauli string may start a sum, or be a row that lost its number. The next line tells.
    if is_pauli_string(first.text.strip(_DELIMITERS + '"')) and second is not first:
        return _delimiter_of(header, second)
    return _delimiter_of(header, first)


def _delimiter_of(header: Line | None, row: Line) -> str | None:
    if starts_a_sum(row.text):
        return None
    for delimiter in _DELIMITERS:
        # Any fault in the row is left for the table's reader, which can say what it is.
        cells = [cell for cell in _cells(row.text[: limits.MAX_ROW_LENGTH], delimiter) if cell]
        paulis, numbers = sum(map(is_pauli_string, cells)), sum(map(is_coefficient, cells))
        if delimiter == " ":
            if paulis == 1 and numbers == len(cells) - 1 >= 2:
                return delimiter
        elif _is_header(header, delimiter) or (
            len(cells) >= 2 and (paulis == 1 or (paulis and delimiter != "\t"))
        ):
            return delimiter
    return None


def lines_in_a_row(delimiter: str) -> int:
    return 2 if delimiter == "\n" else 1


def names_columns(line: Line) -> bool:
    if any(_is_header(line, delimiter) for delimiter in _DELIMITERS if delimiter != " "):
        return True
    return _is_header(line, " ") and all(map(role_of, line.text.split()))  # Else it is prose.


def _is_header(line: Line | None, delimiter: str) -> bool:
    return line is not None and {Role.PAULI, Role.REAL} <= {
        *map(role_of, line.text.split(delimiter))
    }


def read_table(
    lines: list[Line], header: Line | None, delimiter: str, terms: TermCollector
) -> None:
    """Add the term in each row. ``header`` is the last title line, which may name the columns."""
    size = lines_in_a_row(delimiter)
    rows = [
        Line("\n".join(line.text for line in lines[k : k + size]), *lines[k][1:])
        for k in range(0, len(lines), size)
    ]
    first = _split(rows[0], delimiter)
    filled = [cell for cell in first if cell]
    if len(filled) == 1 and is_pauli_string(filled[0]):  # The columns cannot be told from it.
        raise ReadError("expected a number as the coefficient, found nothing", rows[0].number)
    if names := _column_names(header, first, delimiter):
        columns = _columns_by_name(names, first, rows[0].number)
    else:
        columns = _columns_by_content(rows, delimiter)
    notes = (column for column, name in enumerate(names) if role_of(name) is Role.NOTE)
    known = {*columns.values(), *notes}
    terms.numbers.comma_is_decimal = delimiter == ";"
    for row in rows:
        cells, line = _split(row, delimiter), row.number
        for column, cell in enumerate(cells):
            if cell and column not in known:
                raise ReadError(f"the row has an extra value, {quote(cell)}", line)
        values = {role: _cell(cells, column) for role, column in columns.items()}
        check_cell(values[Role.REAL], line)
        if Role.QUBITS not in values and not values[Role.PAULI]:
            raise ReadError("expected a Pauli string such as XIZ or X2 Z0, found nothing", line)
        if Role.QUBITS not in values and Role.ROW_NUMBER in values:
            name = _cell(names, columns[Role.ROW_NUMBER])
            check_row_number(name, values[Role.ROW_NUMBER], values[Role.PAULI], line)
        add_record({role: Node("scalar", line, text) for role, text in values.items()}, terms)


def _split(row: Line, delimiter: str) -> list[str]:
    if delimiter != " " and len(row.text) > limits.MAX_ROW_LENGTH:
        cause = f"the row is longer than the limit of {limits.MAX_ROW_LENGTH:,} characters"
        raise ReadError(cause, row.number)
    try:
        cells = _cells(row.text, delimiter, strict=True)
    except csv.Error as error:
        raise ReadError(f"cannot split the row: {error}", row.number) from None
    if len(cells) > limits.MAX_COLUMNS:
        raise ReadError(f"more columns than the limit of {limits.MAX_COLUMNS}", row.number)
    return cells


def _cells(text: str, delimiter: str, strict: bool = False) -> list[str]:
    if delimiter in " \n":
        cells = text.split(None if delimiter == " " else delimiter, limits.MAX_COLUMNS)
    else:
        # To a wrong delimiter, a line break in a quoted cell would end the row.
        one_line = text.replace("\n", " ")
        (cells,) = csv.reader([one_line], delimiter=delimiter, skipinitialspace=True, strict=strict)
    return [cell.strip() for cell in cells]


def _cell(cells: list[str], column: int) -> str:
    return cells[column] if column < len(cells) else ""


def _column_names(header: Line | None, first: list[str], delimiter: str) -> list[str]:
    """Return a name for each column, or nothing if the line above the table is only a title."""
    if header is None:
        return []
    names = _split(header, delimiter)
    known_names = sum(role_of(name) is not None for name in names if name)
    if sum(map(bool, names)) < 2 or (delimiter == " " and known_names < len(names)):
        return []
    if delimiter == " " and len(names) == len(first) - 1:
        return ["", *names]  # a printed data frame leaves its index unnamed
    if known_names < 2 and any(names[len(first) :]):
        return []
    if not any(first[len(names) :]):
        return names
    if known_names >= 2:
        raise ReadError(
            f"the header has {len(names)} columns, but the first row has {len(first)}; "
            "a number with a decimal comma needs quotes or semicolons",
            header.number,
        )
    return []


def _columns_by_name(names: list[str], first: list[str], line: int) -> dict[Role, int]:
    """Assign the columns. One of unknown name may be the Pauli string, and one the coefficient."""
    columns: dict[Role, int] = {}
    for column, name in enumerate(names):
        cell, role = _cell(first, column), role_of(name)
        if role is Role.NOTE and not is_pauli_string(cell):
            continue
        if not cell and (not name or role is None):  # refused if a later row fills it
            continue
        if role in (None, Role.NOTE, Role.ROW_NUMBER) and is_pauli_string(cell):
            role = Role.PAULI
        elif role is Role.PAULI and column == 0 and is_whole_number(cell):
            role = Role.ROW_NUMBER  # a column "term" that numbers the terms
        elif role is None:
            role = Role.REAL
        misplaced = not name and any(first[:column])  # an unnamed index comes first
        if role in columns or role is Role.WIDTH or (role is Role.ROW_NUMBER and misplaced):
            raise ReadError(f"cannot tell what column {quote(name)} is; {_ASK_FOR_HEADER}", line)
        columns[role] = column
    if Role.PAULI not in columns or Role.REAL not in columns:
        raise ReadError(f"found no Pauli string or no coefficient; {_ASK_FOR_HEADER}", line)
    return columns


def _columns_by_content(rows: list[Line], delimiter: str) -> dict[Role, int]:
    first = _split(rows[0], delimiter)
    paulis = [column for column, cell in enumerate(first) if is_pauli_string(cell)]
    others = [column for column, cell in enumerate(first) if cell and column not in paulis]
    if len(paulis) == 1 and len(others) == 1:
        return {Role.PAULI: paulis[0], Role.REAL: others[0]}
    if len(paulis) == 1 and len(others) in (2, 3):
        split_rows = (_split(row, delimiter) for row in rows)
        numbers = [[_cell(cells, column) for column in others] for cells in split_rows]
        # Whole numbers could be qubits, or the digits after a decimal comma.
        is_fractional = any(not is_whole_number(cell) for row in numbers for cell in row[-2:])
        # Beside one letter, numbers that count up could be qubits too.
        is_numbered = (
            others[0] < paulis[0]
            and len(first[paulis[0]]) > 1
            and _count_up([row[0] for row in numbers])
        )
        roles = [Role.REAL, Role.IMAGINARY]
        if is_numbered:
            roles.insert(0, Role.ROW_NUMBER)
        columns = dict(zip(roles, others, strict=False))
        if Role.IMAGINARY in columns:
            is_clear = columns[Role.IMAGINARY] == columns[Role.REAL] + 1
        else:  # 1,0.0 then 2,0.0 are also real and imaginary parts
            is_clear = any(row[1].strip("+-0.,") for row in numbers)
        if is_fractional and is_clear and len(columns) == len(others):
            return {Role.PAULI: paulis[0], **columns}
    raise ReadError(
        f"cannot tell the columns of {quote(rows[0].text)} apart; {_ASK_FOR_HEADER}", rows[0].number
    )


def _count_up(cells: list[str]) -> bool:
    return len(cells) > 1 and any(
        all(cell == str(number) for number, cell in enumerate(cells, start)) for start in (0, 1)
    )
