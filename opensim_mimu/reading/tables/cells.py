"""Parsing the rows of a table: the one parser behind every text format."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

from ...errors import MimuError
from ...support.text import HEAD_BYTES, decode, read_bytes, read_text, wide_encoding
from ...values.data import Array, Notice
from .header import Table, is_number, split_cells
from .text_times import text_times_s
from .workbook import is_zip, read_workbook

_TAIL_BYTES = 2**15
_NO_VALUE = ["", "-", "na", "n/a", "#n/a", "null", "none", "-nan", "-nan(ind)", "```", "\x1a"]
_SURPLUS = "surplus"


@dataclass(frozen=True)
class Cells:
    """Parsed columns by position. Row 0 is line `table.skip_lines + 1`; a missing number is NaN."""

    numbers: dict[int, Array]
    texts: dict[int, pl.Series]
    notices: tuple[Notice, ...]


def read_cells(
    table: Table, numbers: Collection[int], texts: Collection[int] = (), encoding: str | None = None
) -> Cells:
    """Parse these columns, and no others, in one pass over the file."""
    if not any(line.strip() for line in table.sample):
        raise MimuError(f"{table.path} has a header but no rows of data. Export it again.")
    source, notices = _source(table, encoding)
    try:
        frame = _parse(source, table, numbers, texts, _has_decimal_commas(table))
    except pl.exceptions.PolarsError:
        frame = _parse_leniently(source, table, numbers, texts, encoding)
    surplus = frame[_SURPLUS]
    if surplus.null_count() < len(surplus) and (filled := _trimmed(surplus) != "").any():
        row = filled.arg_true()[0]
        raise MimuError(
            f"{table.path}, line {table.skip_lines + row + 1}: the row has more cells than the "
            f"header's {len(table.labels)}. Remove the row if it is damaged. If commas both "
            "separate cells and mark decimals, export the file with decimal points."
        )
    return Cells(
        {index: frame[str(index)].to_numpy() for index in numbers},
        {i: _trimmed(frame[str(i)]) for i in texts},
        notices,
    )


def read_dates_s(table: Table, index: int, encoding: str | None = None) -> Array:
    """A column of dates and times, year first, as seconds since 1970. An empty cell is NaN."""
    cells = read_cells(table, (), [index], encoding).texts[index]
    return parse_times_s(table, index, cells, dated=True)


def parse_times_s(table: Table, index: int, cells: pl.Series, *, dated: bool = False) -> Array:
    """The `text_times_s` of a column. If it is `dated`, a time of day alone is an error."""
    time_s = text_times_s(cells)
    unread = pl.Series(np.isnan(time_s))
    if dated:
        unread |= ~cells.str.contains(r"^\d{4}\D")
    if (bad := unread & ~cells.str.to_lowercase().is_in([*_NO_VALUE, "nan"])).any():
        row = bad.arg_true()[0]
        raise MimuError(
            f'{table.path}, line {table.skip_lines + row + 1}, column "{table.labels[index]}": '
            f"{cells[row][:40]!r} is no time such as 2020/07/28 10:56:50.034. A spreadsheet may "
            "have shortened it. Use the original export."
        )
    return time_s


def _trimmed(cells: pl.Series) -> pl.Series:
    return cells.fill_null("").str.strip_chars(' "\r\t')


def _source(table: Table, encoding: str | None) -> tuple[Path | bytes, tuple[Notice, ...]]:
    """The file itself where polars can parse it in place, else a mended copy of its text."""
    path = table.path
    if is_zip(path):
        data, notices = read_workbook(path, table.sheet)
        return _mended(table, data, padded=False), notices
    start, end = read_bytes(path, HEAD_BYTES), read_bytes(path, _TAIL_BYTES, from_end=True)
    if not end.strip(b"\0"):
        raise MimuError(
            f"{path} ends in a long run of zero bytes, so it is damaged. Copy it again."
        )
    padded = table.separator == " " and any(
        len(split_cells(line.rstrip(), " ")) > len(table.labels) for line in table.sample
    )
    recode = (
        wide_encoding(start) or re.search(rb"\r[^\n]", start) or (encoding and not start.isascii())
    )
    mend = table.inner_separator or table.end or padded or b"\0" in end
    if not recode and not mend and not _is_cut(decode(end), table.separator):
        return path, ()

    data = (read_text(path, encoding).encode() if recode else read_bytes(path)).rstrip(b"\0")
    data = _mended(table, data, padded)
    if not _is_cut(decode(data[-_TAIL_BYTES:]), table.separator):
        return data, ()
    message = f"{path.name}: the last row is cut short and was left out."
    return data[: data.rstrip().rfind(b"\n") + 1], (Notice("row_cut_short", message),)


def _mended(table: Table, data: bytes, padded: bool) -> bytes:
    if table.end:
        first_row = len(data) - len(data.split(b"\n", table.skip_lines)[-1])
        after = re.compile(table.end).search(data, first_row)
        data = data[: after.start()] if after else data
    if table.inner_separator:
        marks = bytes.maketrans(table.inner_separator.encode(), table.separator.encode())
        data = data.translate(marks, delete=b'"' if b'"' in data else b"")
    return re.sub(rb"(?m)^ +| +(?= )", b"", data) if padded else data


def _is_cut(tail: str, separator: str) -> bool:
    """Whether the last row stops early: short of cells, or in the middle of its last number."""
    rows = [split_cells(line, separator) for line in tail.split("\n")[1:][-20:] if line.strip()]
    if len(rows) < 2 or not any(rows[-1]) or rows[-1] == ["```"]:
        return False
    last, earlier = rows[-1], [row for row in rows[:-1] if any(map(is_number, row))]
    if not earlier:
        return False
    filled = min(len(row) - (row[-1] == "") for row in earlier)
    if len(last) < filled:
        return True
    endings = [row[len(last) - 1] for row in earlier if len(row) >= len(last)]
    if tail.endswith("\n") or not endings or not all(map(is_number, endings)):
        return False
    decimals = [len(re.sub(r"^[^.,]*[.,]?", "", cell)) for cell in (*endings, last[-1])]
    # Where the count of decimals varies, a whole number may by chance have a few less.
    slack = 0 if len(set(decimals[:-1])) == 1 else 3
    return not is_number(last[-1]) or decimals[-1] < min(decimals[:-1]) - slack


def _has_decimal_commas(table: Table) -> bool:
    if table.inner_separator:
        return False
    written = [cell for row in table.sample_cells for cell in row]
    if not any("," in cell for cell in written):
        return False
    numbers = list(filter(is_number, written))
    marked = {mark: [cell for cell in numbers if mark in cell] for mark in ",."}
    if all(marked.values()):
        for cells in marked.values():
            if all(re.fullmatch(r"-?[1-9]\d{0,2}[.,]\d{3}", cell) for cell in cells):
                raise MimuError(
                    f'{table.path} mixes decimal points and commas, so "{cells[0]}" could be a '
                    "fraction or thousands. Save it without thousands separators."
                )
    return bool(marked[","])


def _parse(
    source: Path | bytes,
    table: Table,
    numbers: Collection[int],
    texts: Collection[int],
    decimal_comma: bool = False,
    quote: str | None = '"',
) -> pl.DataFrame:
    names = [*map(str, range(len(table.labels))), _SURPLUS]
    schema = {name: pl.Float64 if i in numbers else pl.String for i, name in enumerate(names)}
    scan = pl.scan_csv(
        source.absolute() if isinstance(source, Path) else source,
        has_header=False,
        separator=table.separator,
        quote_char=quote,
        skip_lines=table.skip_lines,
        schema=schema,
        decimal_comma=decimal_comma,
        encoding="utf8-lossy",
        truncate_ragged_lines=True,
        missing_columns="insert",
        extra_columns="ignore",
        raise_if_empty=False,
        glob=False,
    )
    # The streaming engine takes a third longer, and all rows are kept anyway.
    return scan.select(*map(str, sorted({*numbers, *texts})), _SURPLUS).collect(engine="in-memory")


def _parse_leniently(
    source: Path | bytes,
    table: Table,
    numbers: Collection[int],
    texts: Collection[int],
    encoding: str | None,
) -> pl.DataFrame:
    """Parse as text first, to allow padding and words for "no value", and to name a bad cell."""
    text = decode(source) if isinstance(source, bytes) else read_text(source, encoding)
    if '"' in text:
        text = re.sub(r'(?<=[,;|\t]) +"', '"', text)
    try:
        frame = _parse(text.encode(), table, (), [*numbers, *texts])
    except pl.exceptions.PolarsError:
        raise MimuError(
            f"{table.path} is damaged: its rows cannot be split into cells. Look for a stray "
            "quotation mark, or export it again."
        ) from None
    return frame.with_columns(_to_numbers(frame, table, sorted(numbers)))


def _to_numbers(frame: pl.DataFrame, table: Table, indices: Sequence[int]) -> list[pl.Series]:
    columns = []
    for index in indices:
        cells = frame[str(index)].str.strip_chars()
        spelled = cells.str.replace("−", "-", literal=True)
        if _has_decimal_commas(table):
            spelled = spelled.str.replace(",", ".", literal=True)
        values = spelled.cast(pl.Float64, strict=False)
        unread = values.is_null() & cells.is_not_null()
        bad = ~cells.filter(unread).str.to_lowercase().is_in(_NO_VALUE)
        if bad.any():
            row = unread.arg_true().filter(bad)[0]
            raise MimuError(
                f'{table.path}, line {table.skip_lines + row + 1}, column "{table.labels[index]}": '
                f"{cells[row][:40]!r} is not a number. Correct it, or leave the cell empty."
            )
        columns.append(values)
    return columns
