"""Write a plugin: add your own method without touching opensim-mimu.

    python tutorials/write_plugin.py FOLDER

Read plugin_example/mimu_example.py beside this. The subject is simulated. FOLDER must be new or
empty.
"""

import importlib
import sys
from pathlib import Path

import opensim_mimu
from opensim_mimu.simulation import Arm, movements, simulate, write_session

if len(sys.argv) != 2 or any(Path(sys.argv[1]).glob("*")):
    sys.exit(__doc__)
folder = Path(sys.argv[1])

# 1. Write the method. plugin_example/mimu_example.py has the three parts of any calibrator:
#    - a function from a Study, which holds the trials, to a Calibration with its own estimate;
#    - a Calibrator, which declares what that function gives and what it needs;
#    - the hook mimu_calibrators, marked with @hookimpl, which returns the Calibrator.
#    The trials arrive read, aligned and oriented. When they do not allow the estimate, raise
#    CalibrationError and say what to record again.

# 2. Install it. plugin_example/pyproject.toml names the module in the entry-point group
#    opensim_mimu, so after `pip install ./tutorials/plugin_example`, `opensim-mimu plugins` lists
#    it. Until then, hand the module to load_plugins, as here.
registry = opensim_mimu.load_plugins()
if "example_length" not in registry.calibrators:
    sys.path.insert(0, str(Path(__file__).with_name("plugin_example")))
    registry = opensim_mimu.load_plugins([importlib.import_module("mimu_example")])

# A plugin that fails to load does not stop the others. It is skipped, and named here.
for problem in registry.problems:
    print(f"[{problem.code}] {problem.message}")

# 3. Try it where the answer is known: on a simulated subject with one wrist sensor.
protocol = [s for s in movements.calibration_scripts() if s.name in ("elevation", "flexion")]
subject = simulate(Arm(humerus_m=0.275, roles=("forearm",)), scripts=protocol)
write_session(subject, folder, marker_tasks=())

# 4. Name it under [calibration]. At rank 0, `auto` would take it only if no other method could run.
SESSION = """\
[subject]
id = "simulated"
side = "right"

[sensors]
forearm = "forearm"

[calibration]
segment_length = "example_length"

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

# 5. Run it. Your estimate scales the model and reaches calibration.json and the report, as a
#    built-in one does. Once the plugin is installed, in a terminal, from FOLDER:
#
#        opensim-mimu run session.toml -o results
result = opensim_mimu.run(folder / "session.toml", folder / "results", registry)
humerus = result.calibration.segment_lengths["humerus"]
print(f"Humerus by {humerus.method}: {humerus.value_m * 1000:.0f} mm")
print(f"Simulated truth: {subject.arm.humerus_m * 1000:.0f} mm")

# 6. Next, try it on real recordings with markers: `opensim-mimu compare session.toml` sets every
#    installed method beside the markers' value, yours included.
