"""Validate the sensors against markers in C3D files.

    python tutorials/validate_c3d.py FOLDER

The subject and the markers are simulated. FOLDER must be new or empty.
"""

import json
import sys
from pathlib import Path

import opensim_mimu
from opensim_mimu.simulation import Arm, Conditions, movements, simulate, write_session
from opensim_mimu.statistics import bland_altman

if len(sys.argv) != 2 or any(Path(sys.argv[1]).glob("*")):
    sys.exit(__doc__)
folder = Path(sys.argv[1])

# 1. Record with both systems. They need no trigger, common rate or common axes: here the sensors
#    run at 100 Hz, and the cameras start later and run at 120 Hz. The subject has soft tissue, so
#    the sensors move on the bones, and raises the arm eight times, to different heights.
rest = movements.Posture(plane=60, elevation=10, flexion=10)
tops = [
    movements.Posture(plane, elevation, twist, flexion, pronation)
    for plane, twist, flexion, pronation in [(30, -20, 80, 40), (90, 20, 50, 130)]
    for elevation in (80, 125, 95, 110)
]
protocol = [*movements.calibration_scripts(), movements.visit("lift", "motion", rest, tops, 1.0)]
subject = simulate(Arm(humerus_m=0.31), Conditions(soft_tissue=1, imprecision_deg=2), protocol)
write_session(subject, folder, marker_tasks=("static", "shoulder_star", "motion"))

# 2. Look at the labels. These are the ISB's; Plug-in Gait's and other common ones are known too.
#    `opensim-mimu inspect lift/markers.c3d` shows which landmark each is taken for. Name any other
#    in the session file, under [markers]: for instance, EM = "inner elbow".
markers = opensim_mimu.read_markers(folder / "lift" / "markers.c3d")
print("Labels:", *markers.positions_m)

# 3. Give `markers` to each trial that has them. The static trial's give the lengths, and the
#    star's the shoulder centre. Markers never change a calibration: they only judge it.
SESSION = """\
[subject]
id = "simulated"
side = "right"
forearm_m = 0.26

[sensors]
thorax = "thorax"
upper_arm = "upper_arm"
forearm = "forearm"

[[trials]]
name = "static"
task = "static"
files = "static/*.csv"
markers = "static/markers.c3d"

[[trials]]
name = "star"
task = "shoulder_star"
files = "star/*.csv"
markers = "star/markers.c3d"

[[trials]]
name = "elevation"
task = "shoulder_elevation"
files = "elevation/*.csv"

[[trials]]
name = "abduction"
task = "shoulder_abduction"
files = "abduction/*.csv"

[[trials]]
name = "flexion"
task = "elbow_flexion"
files = "flexion/*.csv"

[[trials]]
name = "rotation"
task = "forearm_rotation"
files = "rotation/*.csv"

[[trials]]
name = "lift"
task = "motion"
files = "lift/*.csv"
markers = "lift/markers.c3d"
"""
(folder / "session.toml").write_text(SESSION, encoding="utf-8")

# 4. Run it. results/report.html draws the curves over the markers', and results/validation.json
#    has the figures. In a terminal, from FOLDER:
#
#        opensim-mimu run session.toml -o results
result = opensim_mimu.run(folder / "session.toml", folder / "results")
validation = json.loads((result.folder / "validation.json").read_text(encoding="utf-8"))
for warning in result.warnings:
    print(f"[{warning.code}] {warning.message}")

# 5. Check the alignment first. A correlation below 0.9 may mean another trial's marker file.
lift = validation["trials"]["lift"]
print(f"The markers start at {lift['lag_s']:.2f} s (correlation {lift['lag_correlation']:.2f})")

# 6. Then the geometry and the curves. The fit is sensors = a1 × markers + a0. A bias with a1 near 1
#    points to a sensor's frame. An a1 below 1 points to a sensor that lags on soft tissue.
humerus = validation["segment_lengths"]["humerus"]
shoulder = validation["joint_centres"]["glenohumeral"]
print(f"Humerus by sensors: {humerus['sensors_m'] * 1000:.0f} mm")
print(f"Humerus by markers: {humerus['markers_m'] * 1000:.0f} mm")
print(f"Shoulder centres: {shoulder['distance_m'] * 1000:.0f} mm apart")
for column, fit in lift["angles"].items():
    if column.endswith("_deg"):
        print(f"{column}: RMSD {fit['rmsd']:.1f}°, bias {fit['bias']:.1f}°, a1 {fit['a1']:.2f}")

# 7. Each repetition has its own range of motion, which gives Bland–Altman limits. These are one
#    person's. For a study, `opensim-mimu batch` pools the subjects' repetitions in cohort.csv.
cycles = lift["angles"]["elevation_deg"]["cycles"]
limits = bland_altman([c["rom_sensors"] for c in cycles], [c["rom_markers"] for c in cycles])
print(f"Range of elevation in {len(cycles)} repetitions, sensors minus markers:")
print(f"bias {limits.bias:.1f}°, 95% limits {limits.lower:.1f}° to {limits.upper:.1f}°")
