"""The one reader and writer of text tables."""

import codecs
import csv
import io
import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from .errors import Problems, suggest

_HEADER_WITHIN_LINES = 20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# A spreadsheet runs a cell that starts with one of these. An apostrophe in front keeps it text.
_FORMULA = r"'*[=+\-@\t\r]"


@dataclass(frozen=True)
class RawTable:
    """A table as it was given. The frame's index is the row number to show in messages."""

    source: str
    frame: pd.DataFrame
    decimal_comma: bool = False


def decode(data: bytes, source: str, problems: Problems) -> str:
    """Text in UTF-8, UTF-16 or, with a notice, the Western Windows code page."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        problems.notices.append(
            f"{source} is not UTF-8 and was read as Windows-1252. If accents look wrong, save it as UTF-8."
        )
        return data.decode("cp1252", errors="replace")


def read_table(path: Path, required: Collection[str], problems: Problems) -> RawTable | None:
    """Read a file's cells as text. None, with the problem noted, if it is no table with the required columns."""
    try:
        data = path.read_bytes()
    except OSError as error:
        problems.add(str(path), f"cannot be read ({error.strerror})", "Check the path.")
        return None
    return parse_table(data, str(path), required, problems)


def parse_table(data: bytes, source: str, required: Collection[str], problems: Problems) -> RawTable | None:
    """As `read_table`, from the file's bytes."""
    lines = io.StringIO(decode(data, source, problems), newline="").readlines()
    start, delimiter = _find_header(lines, required)
    reader = csv.reader(lines[start:], delimiter=delimiter, skipinitialspace=True)
    try:
        header = [column_name(cell) for cell in next(reader, [])]
        rows = list(reader)
    except csv.Error as error:
        problems.add(source, f"is not a table ({error})", "Save it as CSV.", start + reader.line_num)
        return None
    if not _header_is_sound(header, required, source, start + 1, problems):
        return None
    return RawTable(source, _frame(header, rows, source, start + 2, problems), decimal_comma=delimiter != ",")


def column_name(cell: str) -> str:
    """A header cell as the formats spell it."""
    return re.sub(r"\s+", "_", cell.strip().lstrip("\ufeff").lower())


def _find_header(lines: list[str], required: Collection[str]) -> tuple[int, str]:
    """The first line, and the delimiter, that show the most required columns."""

    def fit(candidate: tuple[int, str]) -> tuple[int, int, int]:
        number, delimiter = candidate
        cells = [column_name(cell.strip().strip('"')) for cell in lines[number].split(delimiter)]
        return len(set(cells) & set(required)), -number, len(cells)

    numbers = [number for number, line in enumerate(lines[:_HEADER_WITHIN_LINES]) if line.strip()]
    return max(((number, delimiter) for number in numbers for delimiter in ",;\t|"), key=fit, default=(0, ","))


def _header_is_sound(header: list[str], required: Collection[str], source: str, row: int, problems: Problems) -> bool:
    before = len(problems.errors)
    for name in required:
        if name not in header:
            near = suggest(name, set(header) - set(required), "").replace("Did you mean", "Is it")
            problems.add(source, f"the column {name!r} is missing", f"{near} Name it so in the header.".strip(), row)
    for name in sorted({name for name in header if name and header.count(name) > 1}):
        problems.add(source, f"the column {name!r} stands twice", "Keep one of them.", row)
    return len(problems.errors) == before


def _frame(header: list[str], rows: list[list[str]], source: str, first_row: int, problems: Problems) -> pd.DataFrame:
    width = len(header)
    for number, row in enumerate(rows):
        if len(row) != width:
            if any(cell.strip() for cell in row[width:]):
                remedy = "Put quotes round a value that holds the delimiter."
                problems.add(source, f"has {len(row)} cells under a header of {width}", remedy, first_row + number)
            rows[number] = (row + [""] * width)[:width]
    index = pd.RangeIndex(first_row, first_row + len(rows))
    frame = pd.DataFrame(
        {
            name: _as_typed(pd.Series([row[at] for row in rows], index, dtype="str"))
            for at, name in enumerate(header)
            if name
        }
    )
    return frame[(frame != "").any(axis=1)]


def _as_typed(cells: pd.Series) -> pd.Series:
    cells = cells.str.strip()
    guarded = cells.str.match("'" + _FORMULA)
    return cells.mask(guarded, cells.str.slice(1)) if guarded.any() else cells


def write_table(frame: pd.DataFrame, path: Path) -> None:
    """Write CSV in which no text becomes a formula, and which `read_table` reads back unchanged."""
    safe = {}
    for name, cells in frame.items():
        if pd.api.types.is_bool_dtype(cells):
            cells = cells.astype("Int64")
        elif not pd.api.types.is_numeric_dtype(cells):
            cells = cells.astype("str").fillna("")
            cells = cells.mask(cells.str.match(_FORMULA), "'" + cells)
        safe[name] = cells
    pd.DataFrame(safe).to_csv(path, index=False, encoding="utf-8", lineterminator="\n")
