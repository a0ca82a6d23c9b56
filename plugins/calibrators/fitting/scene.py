"""A session's samples seen through trial frames: joint angles, strokes and poses."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from opensim_mimu.toolkit import Z_95, Array, Body, Link, Movement, Part, Study, Trial, mirrored

from .samples import Samples

Frames = Mapping[str, Array]  # by role, the segment's axes (3, 3) in the sensor's


@dataclass(frozen=True, eq=False)
class Held:
    """A pose, with the mean axes of the sensors that held it. An `assumed` one was unasked.

    `readings_deg` has what a goniometer read in it, by angle column. A `stance` is not held at
    all: it is how each leg stands, on average, while it carries a walker.
    """

    trial: str
    pose: str
    start_s: float
    end_s: float
    axes: Mapping[str, Array]
    assumed: bool = False
    readings_deg: Mapping[str, float] = field(default_factory=dict)
    stance: bool = False

    @property
    def lasted(self) -> bool:
        """Whether the subject really kept still, as one who sits does."""
        return not self.stance and self.end_s > self.start_s


@dataclass(frozen=True)
class Stroke:
    """One half of a repetition, between the samples at which its angle is least and greatest.

    `impurity` is the range of the joint's other angles, as a share of this one's. `task` is what
    it is an instance of, where the subject was asked for it.
    """

    link: Link
    movement: Movement
    trial: Trial
    low: int
    high: int
    range_deg: float
    impurity: float
    task: str | None = None


@dataclass(frozen=True, eq=False)
class Scene:
    """All that the evidence is drawn from. `frames` is the estimate so far."""

    study: Study
    body: Body
    samples: Samples
    frames: Frames
    poses: tuple[Held, ...] = ()
    strokes: tuple[Stroke, ...] = ()

    @property
    def as_adults(self) -> bool:
        """Whether the subject is taken to have an adult's habits, beyond how straps lie."""
        return any(not name.startswith("strap.") for name in self.study.habits)

    def north_sd_deg(self, link: Link, trial: str) -> float:
        """How uncertain the turn between a link's two norths is in one trial.

        A trunk stays upright, so its frame takes up the steady part of that error.
        """
        track = self.study.known.headings.get(trial, {}).get(link.child.role)
        if track is None:
            return 0.0
        steady_cancels = link.parent.segment.limb is None and track.change_95_deg is not None
        return ((track.change_95_deg if steady_cancels else track.interval_95_deg) or 0.0) / Z_95

    def north_sd_by_sample_deg(self, link: Link) -> Array:
        """`north_sd_deg` for each sample, from the trial that it belongs to."""
        by_trial = np.array([self.north_sd_deg(link, trial.name) for trial in self.samples.trials])
        return by_trial[self.samples.trial]

    def absorbed_north_sd_deg(self, part: Part) -> float:
        """How uncertain the steady error of north is that this part's frame has taken up."""
        headings = self.study.known.headings
        intervals_deg = [
            track.interval_95_deg or 0.0
            for link in self.body.links
            if link.parent == part and not part.segment.limb
            for trial in self.samples.trials
            if (track := headings.get(trial.name, {}).get(link.child.role))
        ]
        return min(intervals_deg, default=0.0) / Z_95


def between_sensors(samples: Samples, link: Link, rows: NDArray[np.intp] | slice) -> Array:
    """The child sensor's axes in the parent sensor's, (n, 3, 3)."""
    parent, child = (samples.sensors[role].axes[rows] for role in link.roles)
    return np.swapaxes(parent, -1, -2) @ child


def joint_axes(link: Link, parent: Array, relative: Array, child: Array) -> Array:
    """The child's axes in the parent's, as on a right side: (k, n, 3, 3) from frames (k, 3, 3)."""
    # Each entry is linear in the nine of `relative`, so one product serves all the samples.
    factors = parent[..., :, None, :, None] * child[..., None, :, None, :]
    turned = relative.reshape(*relative.shape[:-2], 9) @ factors.reshape(*factors.shape[:-4], 9, 9)
    turned = turned.reshape(*turned.shape[:-1], 3, 3)
    return mirrored(turned, link.side)


def spread_rows(chosen: NDArray[np.bool_], most: int) -> NDArray[np.intp]:
    """At most so many of the chosen samples, evenly spaced."""
    rows = np.flatnonzero(chosen)
    return rows[:: 1 + len(rows) // most]
