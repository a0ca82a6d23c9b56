"""Joint centres from shared acceleration, and the bone that runs between two of them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.linalg import block_diag
from scipy.special import expit

from opensim_mimu.toolkit import JOINTS, SHOULDER_TASKS, Array, Body, Bone, Part, unit

from ..fitting.joint import JointFit, fit_joint
from ..fitting.scene import Scene
from ..fitting.uncertainty import UNSEEN_CENTRE_SD_M, whitener
from .piece import Evidence, lean_deg
from .two_axes import TwoAxes, slip_share

# What may be left of the difference between two sensors' norths.
_NORTH_SD_RAD = np.radians(3.0)
# A trial in which the centre moved counts for this little beside a sound one.
_MOVED_SHARE = 0.02
_ON_AXIS_SD_M = 0.001
# A bone seems to lean more as its joints share less, but no further beyond this unshared share.
_LEANS_UP_TO = 0.12
_GLIDE_ACROSS = 0.5
_LIMB_RADIUS_M = 0.04
# A forearm's sensor that is nearer the elbow than this share of the humerus is not on the wrist.
_WRIST_SHARE, _WRIST_SD = 0.58, 0.04


@dataclass(frozen=True, eq=False)
class Centre:
    """One joint's fit. Its unknown (6,) is the centre from the child, then from the parent.

    `on_skin` is 0 where the child's sensor proves to be rigid with its bone.
    """

    name: str
    parent: str | None
    child: Part
    fit: JointFit
    on_skin: float = 1.0

    @property
    def key(self) -> str:
        return f"centre@{self.name}"

    @property
    def halves(self) -> dict[str, slice]:
        """By role, the part of the unknown that is the way from that sensor to the centre."""
        from_parent = {self.parent: slice(3, 6)} if self.parent else {}
        return {**from_parent, self.child.role: slice(0, 3)}

    @property
    def girdle(self) -> bool:
        return _on_girdle(self.child)

    def wander_m(self, half: slice) -> float:
        """How far it may lie from here in another movement, which wobbles or shrugs differently."""
        return self.fit.unshared * float(np.linalg.norm(self.fit.centres_m[half]))


@dataclass(frozen=True, eq=False)
class Span:
    """A segment whose joints at both ends were fitted."""

    part: Part
    bone: Bone
    upper: Centre
    lower: Centre

    @property
    def keys(self) -> tuple[str, str, str]:
        """The unknowns that the bone depends on: its frame and its two centres."""
        return self.part.role, self.upper.key, self.lower.key

    @property
    def unshared(self) -> float:
        return max(self.upper.fit.unshared, self.lower.fit.unshared)

    @property
    def softness(self) -> float:
        """From 0 where both joints keep the rule of rigid bodies, to 1 on a real limb."""
        return float(1 - 1 / (1 + (self.unshared / self.bone.soft_share) ** 6))

    @property
    def seen_m(self) -> float:
        return float(np.linalg.norm(self.upper.fit.centres_m[:3] - self.lower.fit.centres_m[3:]))

    def soft_sd_m(self, usual_share: float, per_unshared: float) -> float:
        """An error that no number of repetitions averages out.

        Wobble that passes for turning draws a centre in. What a girdle leaves unshared is its own
        movement, and does not.
        """
        unshared = max(end.fit.unshared for end in (self.upper, self.lower) if not end.girdle)
        return float(np.hypot(usual_share * self.softness, per_unshared * unshared) * self.seen_m)


def fit_centres(scene: Scene) -> dict[str, Centre]:
    """Every joint that moved between two inertial sensors, seen from the nearest of them."""
    samples, body = scene.samples, scene.body
    pairs: dict[str, tuple[str | None, Part]] = {}
    for part in body.parts.values():
        # A shoulder nearly stands still, so it needs no sensor on the trunk.
        for joint in JOINTS.values():
            if joint.child == part.segment.name and joint.nearly_fixed and joint.centre:
                pairs[joint.centre + part.suffix] = (None, part)
    for link in body.links:
        if link.centre_name and samples.sensors[link.parent.role].inertial.any():
            pairs[link.centre_name] = (link.parent.role, link.child)
    moved = {
        verdict.trial
        for verdict in scene.study.known.verdicts
        if any(problem.code == "centre_moved" for problem in verdict.problems)
    }
    sound = any(t.task in SHOULDER_TASKS and t.name not in moved for t in samples.trials)
    share = _MOVED_SHARE if sound else 1.0
    factors = np.array([share if trial.name in moved else 1.0 for trial in samples.trials])
    doubted = replace(samples, window_share=samples.window_share * factors[samples.window_trial])
    centres: dict[str, Centre] = {}
    order = list(body.parts)
    # From the far end inwards, since a limb's direction needs the centre beyond it.
    for name, (parent, child) in sorted(pairs.items(), key=lambda p: -order.index(p[1][1].role)):
        if samples.sensors[child.role].inertial.any():
            girdle = _on_girdle(child)
            beyond = (c.fit.centres_m[3:] for c in centres.values() if c.parent == child.role)
            rises_from = next(beyond, np.zeros(3)) if girdle else None
            fit = fit_joint(
                doubted if girdle else samples, parent, child.role, _NORTH_SD_RAD, rises_from
            )
            if fit.used.any():
                centres[name] = Centre(name, parent, child, fit)
    return dict(reversed(centres.items()))


def spans(centres: Mapping[str, Centre]) -> list[Span]:
    return [
        Span(upper.child, upper.child.segment.bone, upper, lower)
        for upper in centres.values()
        for lower in centres.values()
        if lower.parent == upper.child.role and upper.child.segment.bone
    ]


def centre_evidence(centres: Mapping[str, Centre]) -> Iterator[Evidence]:
    for centre in centres.values():
        covariance = centre.fit.covariance_m2 + block_diag(
            *map(_glide_m2, centre.fit.centres_m.reshape(2, 3))
        )
        whitening = whitener(covariance)
        yield Evidence(
            tuple(f"centre.{centre.name}.{number}" for number in range(6)),
            (centre.key,),
            partial(_whitened, centre.fit.centres_m, whitening),
            1.0,
            robust=False,
        )
    for span in spans(centres):
        yield Evidence(
            tuple(f"bone.{span.part.segment.name}.{axis}" for axis in "xz"),
            span.keys,
            partial(_off_axis_m, span),
            _ON_AXIS_SD_M,
            [
                span.soft_sd_m(share, span.bone.direction_per_unshared)
                for share in span.bone.direction_sd
            ],
            robust=False,
        )


def without_lag(
    scene: Scene, centres: Mapping[str, Centre], rules: Mapping[str, TwoAxes]
) -> dict[str, Centre]:
    """A sensor that swings less than its bone takes both joints for that much farther away.

    On a limb that is soft in other ways too, the lag cannot be told from those, and is left in.
    """
    found = dict(centres)
    for name, centre in centres.items():
        if rule := rules.get(centre.child.role):
            found[name] = replace(centre, on_skin=slip_share(rule.slack_deg, adult=True))
    for span in (span for span in spans(found) if span.part.role in rules):
        lag = rules[span.part.role].lag * (1 - span.softness * span.upper.on_skin)
        along = scene.frames[span.part.role][:, 1]
        for name, half in ((span.upper.name, slice(0, 3)), (span.lower.name, slice(3, 6))):
            fit, shift_m = found[name].fit, np.zeros(6)
            shift_m[half] = lag / (1 + lag) * (fit.centres_m[half] @ along) * along
            # The elbow shows only a part of a lag, so more than that may be left.
            covariance_m2 = fit.covariance_m2 + 2 * np.outer(shift_m, shift_m)
            fit = replace(fit, centres_m=fit.centres_m - shift_m, covariance_m2=covariance_m2)
            found[name] = replace(found[name], fit=fit)
    return found


def reach_hints(body: Body, centres: Mapping[str, Centre]) -> Iterator[Evidence]:
    """For a first guess: a long bone runs roughly from its sensor to each of its joints."""
    for centre in centres.values():
        for role, half in centre.halves.items():
            if role in body.parts and (part := body.parts[role]).segment.bone:
                vector_m = centre.fit.centres_m[half] * (-1 if role == centre.parent else 1)
                doubt_m = np.sqrt(
                    np.trace(centre.fit.covariance_m2[half, half]) + _LIMB_RADIUS_M**2
                )
                yield Evidence(
                    ("reach.forward", "reach.sideways"),
                    (part.role,),
                    partial(lean_deg, part, vector_m),
                    np.degrees(doubt_m / max(np.linalg.norm(vector_m), 1e-3)),
                    share=0.3,
                )


def length_m(span: Span, *unknowns: Array) -> Array:
    """The bone's length (k, 1), from the unknowns that `Span.keys` names."""
    return np.asarray(np.linalg.norm(_bone_m(span, *unknowns), axis=1, keepdims=True))


def on_flat_place(centres: Mapping[str, Centre]) -> dict[str, float]:
    """For a sensor beyond a measured bone, the chance that it is at its segment's far, flat end."""
    return {
        span.lower.child.role: float(
            expit(
                (np.linalg.norm(span.lower.fit.centres_m[:3]) / span.seen_m - _WRIST_SHARE)
                / _WRIST_SD
            ).clip(0.02, 0.9)
        )
        for span in spans(centres)
        if span.lower.child.segment.bone
    }


def _on_girdle(part: Part) -> bool:
    return any(j.nearly_fixed for j in JOINTS.values() if j.child == part.segment.name)


def _glide_m2(centre_m: Array) -> Array:
    """A centre that glides in step with the limb fits as well, but seems nearer or farther."""
    along = np.outer(unit(centre_m), unit(centre_m))
    return UNSEEN_CENTRE_SD_M**2 * (along + _GLIDE_ACROSS**2 * (np.eye(3) - along))


def _whitened(found: Array, whitening: Array, centres: Array) -> Array:
    return (centres - found) @ whitening.T


def _bone_m(span: Span, frames: Array, upper: Array, lower: Array) -> Array:
    """From the far joint to the near one (k, 3), in the segment's axes."""
    seen_m = np.einsum("ki,kij->kj", upper[:, :3] - lower[:, 3:], frames)
    aside = np.multiply(span.bone.seen_aside, [1, 1 if span.part.side == "right" else -1])
    aside[0] += span.bone.ahead_per_unshared * min(span.unshared, _LEANS_UP_TO)
    skin = span.softness * span.upper.on_skin
    seen_m[:, ::2] += skin * aside * seen_m[:, 1:2]
    return seen_m / (1 + skin * span.bone.seen_longer)


def _off_axis_m(span: Span, *unknowns: Array) -> Array:
    return _bone_m(span, *unknowns)[:, ::2]
