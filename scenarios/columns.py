"""From cells to typed columns, naming each cell that does not fit."""

import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from .clock import LATEST_S, format_clock, parse_clock
from .errors import Problems, suggest
from .tables import RawTable

_FLAGS = {"1": 1, "1.0": 1, "true": 1, "yes": 1, "y": 1, "0": 0, "0.0": 0, "false": 0, "no": 0, "n": 0}
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_THOUSANDS_OR_DECIMALS = re.compile(r"[1-9]\d{0,2}\.\d{3}")
_REMEDIES = {
    "whole": "Write a whole number, such as 120.",
    "number": "Write a number, such as 12.5.",
    "flag": "Write 1 or 0.",
    "clock": "Write HH:MM or HH:MM:SS; hours may pass 24.",
}


@dataclass(frozen=True)
class Column:
    """A column of a format. A `required` one must stand in the header, and be filled unless it `may_be_blank`."""

    name: str
    kind: Literal["text", "whole", "number", "flag", "clock"] = "text"
    required: bool = False
    may_be_blank: bool = False
    default: Any = None
    least: float = 0
    most: float = 1e9


def required_names(columns: Sequence[Column]) -> list[str]:
    return [column.name for column in columns if column.required]


def typed(table: RawTable, columns: Sequence[Column], problems: Problems) -> pd.DataFrame:
    """The table's known columns: text as str with "" for blank, all else as float with NaN for blank or faulty."""
    _notice_unknown(table, columns, problems)
    result = {}
    for column in columns:
        if column.name in table.frame:
            result[column.name] = _typed_column(table, column, problems)
        else:
            if column.required:
                problems.add(table.source, f"the column {column.name!r} is missing", "Add it.")
            blank = "" if column.kind == "text" else np.nan
            filler = blank if column.default is None else column.default
            result[column.name] = pd.Series(filler, table.frame.index, dtype="str" if blank == "" else float)
    return pd.DataFrame(result)


def _notice_unknown(table: RawTable, columns: Sequence[Column], problems: Problems) -> None:
    """A misspelt optional column would silently become its default."""
    known = {column.name for column in columns}
    absent = known - set(table.frame.columns)
    for name in table.frame.columns:
        if name not in known:
            problems.notices.append(
                f"{table.source}: the column {name!r} is not used. {suggest(str(name), absent, '')}".strip()
            )


def _typed_column(table: RawTable, column: Column, problems: Problems) -> pd.Series:
    cells = table.frame[column.name]
    if column.kind == "clock" and cells.dtype == object:
        cells = cells.map(_clock_text)
    if column.kind != "text" and pd.api.types.is_numeric_dtype(cells):
        values = cells.astype(float)
        blank = values.isna()
    else:
        cells = cells.astype("str").fillna("").str.strip()
        blank = cells == ""
        values = _composed(cells) if column.kind == "text" else _parsed(cells, column, table, problems)
    if column.required and not column.may_be_blank:
        for row in cells.index[blank]:
            problems.add(table.source, f"{column.name} is blank", "Fill it in, or delete the row.", row)
    if column.kind != "text":
        values = _within_limits(values, column, table.source, problems)
    return (
        values
        if column.default is None
        else values.mask(blank, column.default if column.kind == "text" else float(column.default))
    )


def _clock_text(cell: Any) -> Any:
    """A table built in Python may mix clock times with seconds."""
    is_seconds = isinstance(cell, int | float | np.number) and 0 <= cell <= LATEST_S and float(cell).is_integer()
    return format_clock(float(cell)) if is_seconds else cell


def _composed(cells: pd.Series) -> pd.Series:
    """One spelling of accented letters, so that ids from different programs match."""
    changed = {text: new for text in cells.unique().tolist() if (new := unicodedata.normalize("NFC", text)) != text}
    return cells.replace(changed) if changed else cells


def _parsed(cells: pd.Series, column: Column, table: RawTable, problems: Problems) -> pd.Series:
    codes, distinct = pd.factorize(cells)
    texts = distinct.tolist()
    values = np.array([_parse(text, column, table.decimal_comma) for text in texts], dtype=float)[codes]
    for at in np.flatnonzero(np.isnan(values) & (cells != "").to_numpy()):
        cause = f"{column.name} is {texts[codes[at]]!r}, which cannot be read"
        problems.add(table.source, cause, _REMEDIES[column.kind], cells.index[int(at)])
    return pd.Series(values, cells.index)


def _parse(text: str, column: Column, decimal_comma: bool) -> float:
    if column.kind == "flag":
        return _FLAGS.get(text.lower(), math.nan)
    if column.kind == "clock":
        try:
            return parse_clock(text)
        except ValueError:
            return math.nan
    if decimal_comma and column.kind == "whole" and _THOUSANDS_OR_DECIMALS.fullmatch(text.replace(",", ".")):
        return math.nan
    text = text.replace("\u2212", "-")
    if decimal_comma:
        text = text.replace(",", ".")
    return float(text) if _NUMBER.fullmatch(text) else math.nan


def _within_limits(values: pd.Series, column: Column, source: str, problems: Problems) -> pd.Series:
    most = {"clock": LATEST_S, "flag": 1}.get(column.kind, column.most)
    faults = [
        (values < column.least, "negative" if column.least == 0 else f"below {column.least:g}", "Correct the value."),
        (values > most, f"above the limit of {most:g}", "Correct the value."),
    ]
    if column.kind != "number":
        faults.append(((values % 1).fillna(0) != 0, "not whole", _REMEDIES[column.kind]))
    for faulty, what, remedy in faults:
        for row, value in zip(values.index[faulty], values[faulty], strict=True):
            problems.add(source, f"{column.name} is {value:g}, which is {what}", remedy, row)
        values = values.mask(faulty)
    return values
