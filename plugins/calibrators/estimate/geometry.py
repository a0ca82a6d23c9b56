"""The fit's joint centres, and the lengths that the sensors alone give."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from opensim_mimu.toolkit import JointCentre, Part

from ..evidence.centres import length_m, spans
from ..fitting.uncertainty import radius_95
from .fitting import Estimate

# A centre that is vaguer than this could be anywhere in the limb.
MAX_CENTRE_RADIUS_M = 0.10
_MAX_TRUNK_RADIUS_M = 0.04


def joint_centres(estimate: Estimate, method: str) -> dict[str, JointCentre]:
    found, fit = {}, estimate.geometry
    ending = {span.lower.name: span for span in spans(estimate.centres)}
    for name, centre in estimate.centres.items():
        vectors, radii_m = {}, []
        for role, half in centre.halves.items():
            radius_m = radius_95(fit.covariance_of(centre.key)[half, half])
            on_bone = estimate.scene.body.parts[role].segment.bone or role == centre.child.role
            if on_bone:
                radii_m.append(radius_m)
            if on_bone or np.hypot(radius_m, centre.wander_m(half)) < _MAX_TRUNK_RADIUS_M:
                vectors[role] = fit.values[centre.key][half]
        if span := ending.get(name):
            frame, upper, lower = (fit.values[key][None] for key in span.keys)
            bone_m = length_m(span, frame, upper, lower)
            vectors[span.part.role] = (upper[:, :3] - bone_m * frame[:, :, 1])[0]
        if max(radii_m) < MAX_CENTRE_RADIUS_M:
            found[name] = JointCentre(method, vectors, max(radii_m))
    return found


def measured_lengths_m(estimate: Estimate) -> Iterator[tuple[Part, float, float]]:
    """Each bone between two centres, with its length and that length's standard deviation."""
    for span in spans(estimate.centres):
        value_m, variance_m2 = estimate.geometry.propagate(partial(length_m, span), *span.keys)
        soft_m = span.soft_sd_m(span.bone.length_sd, span.bone.length_per_unshared)
        yield span.part, value_m.item(), float(np.hypot(np.sqrt(variance_m2.item()), soft_m))
