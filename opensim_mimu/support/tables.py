"""Writing numeric tables quickly."""

from collections.abc import Mapping
from pathlib import Path

import polars as pl

from ..values.data import Array

# The text of this many rows needs little memory.
ROWS_AT_ONCE = 10_000
_MOST_DIGITS = 38


def write_table(
    path: Path,
    columns: Mapping[str, Array],
    *,
    decimals: int | None = 6,
    separator: str = ",",
    preamble: str = "",
) -> None:
    """Write equally long columns under their names. NaN becomes an empty cell."""
    frame = pl.DataFrame(dict(columns), nan_to_null=True)
    with path.open("wb") as file:
        file.write(preamble.encode())
        frame.clear().write_csv(file, separator=separator)
        for rows in frame.iter_slices(ROWS_AT_ONCE):
            rounded(rows, decimals).write_csv(file, separator=separator, include_header=False)


def rounded(frame: pl.DataFrame, decimals: int | None) -> pl.DataFrame:
    """With its floats as decimal numbers, which are written twice as fast as a fixed format."""
    if decimals is None:
        return frame
    return frame.cast({pl.Float64: pl.Decimal(_MOST_DIGITS, decimals)}, strict=False)
