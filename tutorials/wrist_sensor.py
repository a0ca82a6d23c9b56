"""Scale a model from one wrist sensor.

    python tutorials/wrist_sensor.py FOLDER

The subject is simulated, so the result can be set beside the truth. FOLDER must be new or empty.
"""

import math
import sys
from pathlib import Path

import opensim

import opensim_mimu
from opensim_mimu.simulation import Arm, movements, simulate, write_session

if len(sys.argv) != 2 or any(Path(sys.argv[1]).glob("*")):
    sys.exit(__doc__)
folder = Path(sys.argv[1])
opensim.Logger.removeFileSink()  # or OpenSim leaves opensim.log in the current folder

# 1. Record. Strap one sensor just above the wrist, any way round, and record two trials:
#    the straight arm raised forward five times, and the elbow bent five times with the upper arm
#    still. Take about two seconds a repetition, with the palm turned the same way in both.
#    The sensor circles the shoulder in the first and the elbow in the second. Each circle's
#    centre follows from the sensor's acceleration, and the humerus lies between the two.
protocol = [s for s in movements.calibration_scripts() if s.name in ("elevation", "flexion")]
subject = simulate(Arm(humerus_m=0.335, roles=("forearm",)), scripts=protocol)
write_session(subject, folder, marker_tasks=())

# 2. Describe the session. The text under [sensors] is any part of that sensor's file names.
#    A wrist sensor cannot see where the forearm ends, so that length comes from a tape. Without
#    forearm_m it would come from height_m, which never overrules a measured length.
SESSION = """\
[subject]
id = "simulated"
side = "right"
forearm_m = 0.26

[sensors]
forearm = "forearm"

[[trials]]
name = "elevation"
task = "shoulder_elevation"
files = "elevation/*.csv"

[[trials]]
name = "flexion"
task = "elbow_flexion"
files = "flexion/*.csv"
"""
(folder / "session.toml").write_text(SESSION, encoding="utf-8")

# 3. Run it. In a terminal, from FOLDER:
#
#        opensim-mimu run session.toml -o results
result = opensim_mimu.run(folder / "session.toml", folder / "results")

# 4. Read the length with its interval, and the warnings. One sensor gives no joint angles, and
#    the run says what else it could not estimate and what that would take.
humerus = result.calibration.segment_lengths["humerus"]
low_m, high_m = humerus.interval_95_m
print(f"Humerus by {humerus.method}: {humerus.value_m * 1000:.0f} mm")
print(f"95% interval: {low_m * 1000:.0f} to {high_m * 1000:.0f} mm")
print(f"Simulated truth: {subject.arm.humerus_m * 1000:.0f} mm")
for warning in result.warnings:
    print(f"[{warning.code}] {warning.message}")

# 5. results/model.osim is an ordinary model: open it with File > Open Model. Here OpenSim measures
#    it. The humerus has its origin at the shoulder centre, and the ulna at the elbow centre.
model = opensim.Model(str(result.folder / "model.osim"))
state = model.initSystem()
bodies = model.getBodySet()
elbow = bodies.get("ulna_r").findStationLocationInAnotherFrame(
    state, opensim.Vec3(0), bodies.get("humerus_r")
)
print(f"Shoulder to elbow in model.osim: {math.hypot(*elbow.to_numpy()) * 1000:.0f} mm")
