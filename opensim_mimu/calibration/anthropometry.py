"""Lengths that the sensors did not measure: from a tape, from height, or from proportion."""

from collections.abc import Mapping
from dataclasses import replace

from ..data import Notice
from ..session.schema import Subject
from .estimates import Calibration, SegmentLength

# Joint centre to joint centre over stature, the mean of de Leva's (1996) men and women.
_SHARE_OF_HEIGHT = {"humerus": 0.160, "forearm": 0.153}
# 95% of people lie within about this share of a length predicted from their height.
_HEIGHT_SPREAD = 0.10
# A third either way from the usual ratio.
_FOREARM_OVER_HUMERUS = (0.64, 1.28)
_TAPE_ERROR_M = 0.015
_TYPICAL_HEIGHT_M = 1.74


def with_stated_lengths(calibration: Calibration, subject: Subject) -> Calibration:
    """Tape measurements replace estimates; height fills in only what is still missing."""
    lengths = dict(calibration.segment_lengths)
    warnings, assumptions = list(calibration.warnings), list(calibration.assumptions)
    for segment, tape_m in (("humerus", subject.humerus_m), ("forearm", subject.forearm_m)):
        if tape_m is not None:
            if _contradicts(lengths.get(segment), tape_m):
                message = (
                    f"The tape's {segment} of {tape_m * 1e3:.0f} mm was used, but the sensors "
                    f"give {lengths[segment].value_m * 1e3:.0f} mm. Measure it again."
                )
                warnings.append(Notice("length_disagrees", message))
            lengths[segment] = _length("tape", tape_m, _TAPE_ERROR_M)
        elif segment not in lengths and subject.height_m is not None:
            value_m = _SHARE_OF_HEIGHT[segment] * subject.height_m
            lengths[segment] = _length("height", value_m, _HEIGHT_SPREAD * value_m)
            assumptions.append(f"Nothing measured the {segment}; its length comes from height.")
    warnings += _out_of_proportion(lengths)
    completed = replace(calibration, segment_lengths=lengths)
    if {"thorax", "upper_arm", "forearm"} <= set(calibration.sensor_frames):
        assumptions += [
            f"Nothing measured the {segment}. The wrist's path takes a typical "
            f"{value_m * 1e3:.0f} mm for it, and {segment}_m under [subject] would replace that."
            for segment, value_m in zip(_SHARE_OF_HEIGHT, chain_lengths_m(completed), strict=True)
            if segment not in lengths
        ]
    return replace(completed, warnings=tuple(warnings), assumptions=tuple(assumptions))


def chain_lengths_m(calibration: Calibration) -> tuple[float, float]:
    """The humerus and forearm of the wrist's path, a missing one in proportion to the other."""
    known = {
        segment: length.value_m
        for segment, length in calibration.segment_lengths.items()
        if segment in _SHARE_OF_HEIGHT
    }
    heights_m = [value_m / _SHARE_OF_HEIGHT[segment] for segment, value_m in known.items()]
    height_m = heights_m[0] if heights_m else _TYPICAL_HEIGHT_M
    humerus_m, forearm_m = (known.get(s, share * height_m) for s, share in _SHARE_OF_HEIGHT.items())
    return humerus_m, forearm_m


def _out_of_proportion(lengths: Mapping[str, SegmentLength]) -> list[Notice]:
    if not _SHARE_OF_HEIGHT.keys() <= lengths.keys():
        return []
    humerus_m, forearm_m = lengths["humerus"].value_m, lengths["forearm"].value_m
    if _FOREARM_OVER_HUMERUS[0] <= forearm_m / humerus_m <= _FOREARM_OVER_HUMERUS[1]:
        return []
    message = (
        f"A forearm of {forearm_m * 1e3:.0f} mm is out of proportion to a humerus of "
        f"{humerus_m * 1e3:.0f} mm. The forearm ends at the wrist. Check both, and height_m."
    )
    return [Notice("length_disagrees", message)]


def _length(method: str, value_m: float, error_m: float) -> SegmentLength:
    return SegmentLength(method, value_m, (value_m - error_m, value_m + error_m))


def _contradicts(estimate: SegmentLength | None, tape_m: float) -> bool:
    if estimate is None or estimate.interval_95_m is None:
        return False
    low, high = estimate.interval_95_m
    return not low - _TAPE_ERROR_M <= tape_m <= high + _TAPE_ERROR_M
