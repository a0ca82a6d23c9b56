"""Checks on single values. Each raises a `ValueError` that gives the cause and the remedy."""

import re
from collections.abc import Mapping
from pathlib import PureWindowsPath

from pydantic import AfterValidator

# File systems allow 255 bytes, and the results add a suffix.
MAX_NAME_BYTES = 150
UNUSABLE_IN_FILE_NAMES = re.compile(r'[<>:"/\\|?*]')

_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ufffe\uffff]")
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d) *(\..*)?", re.IGNORECASE)
_METRES_PER = {"centimetres": 0.01, "millimetres": 0.001, "inches": 0.0254}


def plausible(low: float, high: float, unit: str, slips: Mapping[str, float]) -> AfterValidator:
    """A range check that names each other unit in which a refused value would be plausible."""

    def check(value: float) -> float:
        if low <= value <= high:
            return value
        remedies = [
            f"If it is in {name}, write {value * factor:.4g}."
            for name, factor in slips.items()
            if low <= value * factor <= high
        ]
        remedy = " ".join(remedies) or "Check the measurement."
        raise ValueError(f"{value:g} is not between {low:g} and {high:g} {unit}. {remedy}")

    return AfterValidator(check)


def plausible_length(low_m: float, high_m: float, **more_slips: float) -> AfterValidator:
    return plausible(low_m, high_m, "metres", {**_METRES_PER, **more_slips})


def filled(text: str) -> str:
    """One line of text, without the spaces round it."""
    text = text.strip()
    if not text:
        raise ValueError("is empty. Fill it in.")
    if found := _UNPRINTABLE.search(text):
        raise ValueError(f"holds the control character {found[0]!r}. Remove it.")
    return text


def file_name(text: str) -> str:
    """A name that makes a file in the output folder, and only there, on every system."""
    text = filled(text)
    if found := UNUSABLE_IN_FILE_NAMES.search(text):
        cause = f"holds the character {found[0]}"
    elif text.startswith(".") or text.endswith("."):
        cause = "begins or ends with a dot"
    elif _WINDOWS_DEVICE.fullmatch(text):
        cause = "is reserved on Windows"
    elif len(text.encode()) > MAX_NAME_BYTES:
        cause = f"is longer than {MAX_NAME_BYTES} bytes"
    else:
        return text
    raise ValueError(
        f'"{text[:60]}" {cause}, so it cannot name the files of results. '
        "Use letters, digits, spaces, - and _."
    )


def as_folder_name(subject_id: str) -> str:
    return UNUSABLE_IN_FILE_NAMES.sub("_", subject_id).rstrip(". ")


def subject_id(text: str) -> str:
    """An id such as 2024/17 stays as it is, since its folder can be 2024_17. A path does not."""
    text = filled(text)
    path = PureWindowsPath(text)
    if path.root or ".." in path.parts or text.startswith("."):
        raise ValueError(
            f'"{text[:60]}" is a path, but an id names one folder inside the output folder. '
            'Use a plain name such as "S01".'
        )
    file_name(as_folder_name(text))
    return text
