"""A table as aligned lines for the terminal."""

from collections.abc import Sequence

__all__ = ["aligned"]


def aligned(header: Sequence[str], rows: Sequence[Sequence[object]]) -> list[str]:
    """No lines for no rows. A line break within a cell would tear the table, and becomes a space."""
    table = [[" ".join(str(cell).split()) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return [("  " + "  ".join(map(str.ljust, row, widths))).rstrip() for row in table] if rows else []
