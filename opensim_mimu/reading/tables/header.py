"""Finding the header of a delimited table among the first lines of a file."""

import csv
import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from pathlib import Path

from ...errors import MimuError
from ...session.recording_table import RecordingSettings
from ...support.text import is_binary
from ...support.units import same_unit
from .workbook import read_head

_MAX_HEADER_LINES = 1000
_SAMPLE_ROWS = 20
_NUMBER = re.compile(r"[-+]?(\d+([.,]\d*)?|[.,]\d+)([eE][-+]?\d+)?")
_SEPARATORS = str.maketrans(',;|"', "    ")
_WIDE_BRACKETS = str.maketrans("（）［］", "()[]")  # as a Chinese or Japanese keyboard types them
# A session file among the recordings lists the same names as their headers.
_TOML_LIST = re.compile(r"\s*[\w.]+\s*=\s*[\[{]")
_UNIT = re.compile(r"\(([^\d()].*)\)$|\[([^\d\[\]][^\[\]]*)\]$")


@lru_cache(maxsize=4096)
def column_key(label: str) -> str:
    """A column's name without its unit, letter case, spaces or punctuation."""
    label = unicodedata.normalize("NFKC", label).strip()
    return re.sub(r"[\W_]", "", (_UNIT.sub("", label) or label).casefold())


def _unit(label: str) -> str | None:
    match = _UNIT.search(unicodedata.normalize("NFKC", label).strip())
    return match and (match[1] or match[2])


def split_cells(line: str, separator: str) -> list[str]:
    """The cells of one line, unquoted and trimmed."""
    cells = line.split(separator)
    if '"' in line and len(line) < csv.field_size_limit():
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=separator != " "))
    return [cell.strip() for cell in cells]


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


@dataclass(frozen=True)
class Table:
    """Where a file's table lies and what its columns are called. No data has been parsed yet."""

    path: Path
    labels: tuple[str, ...]
    separator: str
    above: tuple[str, ...]  # the lines above the header
    below: tuple[tuple[str, ...], ...]  # the rows between the header and the data, such as units
    sample: tuple[str, ...]  # the first lines of data
    skip_lines: int
    inner_separator: str = ""  # splits cells further, into the columns that `labels` names
    end: bytes = b""  # a pattern for the line after its last row, where other tables follow
    sheet: str | None = None  # of a workbook, if one was chosen

    @cached_property
    def keys(self) -> tuple[str, ...]:
        return tuple(map(column_key, self.labels))

    @cached_property
    def sample_cells(self) -> list[list[str]]:
        return [split_cells(line, self.separator) for line in self.sample]

    def has(self, *names: str) -> bool:
        """Whether any of these columns is present."""
        return any(column_key(name) in self.keys for name in names)

    def index(self, name: str) -> int | None:
        """The position of the column with this name. A unit that both state is part of it."""
        key, unit = column_key(name), _unit(name)
        found = [index for index, other in enumerate(self.keys) if other == key]
        if unit:
            found = [i for i in found if same_unit(unit, _unit(self.labels[i]) or unit)]
        if len(found) > 1:
            found = [i for i in found if self.labels[i].casefold() == name.casefold()] or found
        if len(found) > 1:
            raise MimuError(f'{self.path} has {len(found)} columns named "{name}". Keep only one.')
        return found[0] if found else None

    def units(self, index: int) -> list[str]:
        """What may be a column's unit: the brackets in its label, then the cells below it."""
        cells = [row[index].strip("[]") for row in self.below if index < len(row)]
        return [unit for unit in (_unit(self.labels[index]), *cells) if unit]

    def setting(self, name: str) -> str | None:
        """The value of a `name: value` line above the header."""
        pattern = re.compile(rf"[\s/\"]*(?:{name})\s*[:=][\s,;\"]*(.*?)[\s,;\"]*", re.IGNORECASE)
        matches = (pattern.fullmatch(line[:200]) for line in self.above)
        return next((match[1] for match in matches if match), None)

    def stated_rate_hz(self, name: str) -> float | None:
        """The positive number that begins a setting."""
        match = _NUMBER.match(self.setting(name) or "")
        rate_hz = float(match[0].replace(",", ".")) if match else 0.0
        return rate_hz if rate_hz > 0 else None


IsHeader = Callable[[Sequence[str]], bool]


def find_table(path: Path, head: str, is_header: IsHeader) -> Table | None:
    """The table under the first line whose column keys satisfy `is_header`."""
    lines, candidates = _scan(head)
    for number, separator, labels, keys in candidates:
        if is_header(keys):
            return _table(path, lines, number, separator, labels)
    return None


def open_table(path: Path, settings: RecordingSettings, is_header: IsHeader) -> Table:
    """As `find_table`, for a file that is known to be in the format."""
    table = find_table(path, read_head(path, settings.encoding, settings.sheet), is_header)
    if table is None:
        raise MimuError(f"{path} has no header line that names its columns. Export it again.")
    return replace(table, sheet=settings.sheet)


def find_any_table(path: Path, head: str) -> Table | None:
    """The first rows of numbers, under the nearest line as wide as they are, if there is one."""
    lines, candidates = _scan(head)
    first = next((n for n, line in enumerate(lines[:_MAX_HEADER_LINES]) if _is_data(line)), None)
    if first is None:
        return None
    for number, separator, labels, _ in reversed(candidates):
        if number < first and len(labels) == len(split_cells(lines[first], separator)):
            return _table(path, lines, number, separator, labels)
    separator = next((mark for mark in "\t;,|" if mark in lines[first]), " ")
    width = len(split_cells(lines[first], separator) if separator != " " else lines[first].split())
    labels = tuple(f"column {number + 1}" for number in range(width))
    sample = lines[first : first + _SAMPLE_ROWS]
    return Table(path, labels, separator, lines[:first], (), sample, first)


def _table(
    path: Path, lines: tuple[str, ...], header: int, separator: str, labels: tuple[str, ...]
) -> Table:
    below = []
    for line in lines[header + 1 : header + _MAX_HEADER_LINES]:
        cells = split_cells(line, separator)
        if _is_data(line) or sum(map(is_number, cells)) > 1:
            break
        below.append(tuple(cells))
    first = header + 1 + len(below)
    sample = lines[first : first + _SAMPLE_ROWS]
    return Table(path, labels, separator, lines[:header], tuple(below), sample, first)


def _is_data(line: str) -> bool:
    cells = [cell for cell in line[:160].translate(_SEPARATORS).split() if cell and cell != "NaN"]
    numbers = sum(map(is_number, cells))
    return numbers >= 3 and numbers > 0.6 * len(cells)


_Candidate = tuple[int, str, tuple[str, ...], tuple[str, ...]]


@lru_cache(maxsize=16)
def _scan(head: str) -> tuple[tuple[str, ...], tuple[_Candidate, ...]]:
    """The lines, and each that could be a header. Cached, because every reader asks."""
    lines = () if is_binary(head) else tuple(head.split("\n"))
    candidates = []
    data_lines = 0
    for number, line in enumerate(lines[:_MAX_HEADER_LINES]):
        if _is_data(line):
            data_lines += 1
            if data_lines == _SAMPLE_ROWS:
                break
            continue
        separator = max("\t;,|", key=line.count)
        if separator not in line:
            separator, line = " ", " ".join(line.split())
        cells = split_cells(line.lstrip("#% ").translate(_WIDE_BRACKETS), separator)
        labels = tuple(label[:200] for label in cells)
        if len(labels) > 1 and not _TOML_LIST.match(line):
            candidates.append((number, separator, labels, tuple(map(column_key, labels))))
    return lines, tuple(candidates)
