"""Calibrate with a calliper, for a patient who lies in bed and cannot hold a pose.

    python tutorials/bedside_calliper.py FOLDER

The patient is simulated, so the result can be set beside the truth. FOLDER must be new or empty.
"""

import sys
from pathlib import Path

import opensim_mimu
from opensim_mimu.simulation import Arm, Conditions, movements, simulate, write_session
from opensim_mimu.statistics import agreement

if len(sys.argv) != 2 or any(Path(sys.argv[1]).glob("*")):
    sys.exit(__doc__)
folder = Path(sys.argv[1])

# 1. Prepare. Fix a fourth sensor to a calliper, with its x axis along the line between the tips.
#    All four must agree on north, which a steel bed frame can spoil. So first lay them aligned on
#    one plate, where the arm will be, record a few seconds, and check them:
#    `opensim-mimu spot-check plate/*.csv`.

# 2. Record. Strap the sensors to the sternum, upper arm and forearm. Hold the calliper on each of
#    six pairs of landmarks for two seconds, as a trial of its own, and note its reading. You may
#    move the arm between pairs. Then record the movement to measure.
#    This left arm is measured lying down, and each tip misses its landmark by about 2 mm.
arm = Arm(side="left", humerus_m=0.285, forearm_m=0.245)
protocol = [*movements.calliper_scripts(), movements.reach(duration_s=10)]
subject = simulate(arm, Conditions(lying=True, palpation_m=0.002), protocol)
write_session(subject, folder, marker_tasks=())
readings_m = [trial.pointing.distance_m for trial in subject.trials if trial.pointing]

# 3. Describe the session, with your six readings, in metres, in place of each {}. The calliper
#    sensor's x axis points from the landmark `from` to the landmark `to`.
SESSION = """\
[subject]
id = "simulated"
side = "left"

[sensors]
thorax = "thorax"
upper_arm = "upper_arm"
forearm = "forearm"
calliper = "calliper"

[calibration]
sensor_frames = "landmarks"
segment_length = "landmarks"

[[trials]]
name = "sternum"
task = "landmark"
files = "pointing1_*/*.csv"
from = "PX"           # xiphoid process
to = "IJ"             # jugular notch
distance_m = {}

[[trials]]
name = "shoulders"
task = "landmark"
files = "pointing2_*/*.csv"
from = "AC_opposite"  # the other arm's acromion
to = "AC"             # this arm's
distance_m = {}

[[trials]]
name = "epicondyles"
task = "landmark"
files = "pointing3_*/*.csv"
from = "EM"           # medial epicondyle
to = "EL"             # lateral epicondyle
distance_m = {}

[[trials]]
name = "humerus"
task = "landmark"
files = "pointing4_*/*.csv"
from = "EL"
to = "AC"
distance_m = {}

[[trials]]
name = "styloids"
task = "landmark"
files = "pointing5_*/*.csv"
from = "US"           # ulnar styloid
to = "RS"             # radial styloid
distance_m = {}

[[trials]]
name = "ulna"
task = "landmark"
files = "pointing6_*/*.csv"
from = "US"
to = "EL"
distance_m = {}

[[trials]]
name = "reach"
task = "motion"
files = "reach/*.csv"
"""
(folder / "session.toml").write_text(SESSION.format(*readings_m), encoding="utf-8")

# 4. Run it before you take the sensors off, while a pair can still be pointed at again.
#    In a terminal, from FOLDER:
#
#        opensim-mimu run session.toml -o results
result = opensim_mimu.run(folder / "session.toml", folder / "results")
for warning in result.warnings:
    print(f"[{warning.code}] {warning.message}")

# 5. The calliper gives both lengths, and each sensor's turn on its bone. The forearm's is the least
#    sure: the styloids are so close that a few millimetres are several degrees of pronation.
#    Pointing at them twice helps.
for segment, length in result.calibration.segment_lengths.items():
    true_m = subject.truth.segment_lengths[segment].value_m
    print(f"{segment}: {length.value_m * 1000:.0f} mm (simulated truth {true_m * 1000:.0f} mm)")
for role, frame in result.calibration.sensor_frames.items():
    print(f"{role} frame: known within {frame.interval_95_deg:.0f}°")

# 6. The angles are also in results/reach_angles.csv. A left arm's read as a right arm's.
#    This thorax follows the sternum. A real sternum slopes, which offsets the shoulder's angles
#    from the ISB's, so do not mix calliper and other calibrations in one study.
for column in ("elevation_deg", "elbow_flexion_deg", "pronation_deg"):
    fit = agreement(result.motions["reach"].angles[column], subject.motions["reach"].angles[column])
    print(f"{column}: range {fit.rom_estimate:.0f}°, {fit.rmsd:.1f}° RMS from the simulated truth")
