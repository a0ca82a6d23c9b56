"""OpenSim's own view of the written files, through none of this project's code."""

import contextlib

import numpy as np
import opensim as osim
from scipy.spatial.transform import Rotation

osim.Logger.setLevelString("Off")


class Posed:
    """A model file, posed by OpenSim."""

    def __init__(self, path):
        self.model = osim.Model(str(path))
        self.state = self.model.initSystem()
        self.model.realizePosition(self.state)
        self.frames = {frame.getName(): frame for frame in self.model.getFrameList()}
        self.coordinates = {c.getName(): c for c in self.model.getCoordinateSet()}

    def position(self, frame):
        return self.frames[frame].getPositionInGround(self.state).to_numpy()

    def distance(self, first, second):
        return np.linalg.norm(self.position(first) - self.position(second))

    def rotation(self, frame):
        q = self.frames[frame].getRotationInGround(self.state).convertRotationToQuaternion()
        return Rotation.from_quat([q.get(i) for i in range(4)], scalar_first=True)

    def limits(self):
        return {
            name: (c.getDefaultLocked(), c.getDefaultClamped(), c.getRangeMin(), c.getRangeMax())
            for name, c in self.coordinates.items()
        }

    def play(self, motion_file, frames):
        """Each frame's orientations. Locks and clamps act on the values, as in the GUI."""
        columns = read_motion(motion_file)
        found = {frame: [] for frame in frames}
        for row in range(len(columns["time"])):
            for name, coordinate in self.coordinates.items():
                angular = coordinate.getMotionType() == osim.Coordinate.Rotational
                value = np.radians(columns[name][row]) if angular else columns[name][row]
                coordinate.setValue(self.state, float(value), False)
            self.model.realizePosition(self.state)
            assert np.abs(self.state.getQErr().to_numpy()).max(initial=0) < 1e-3
            for frame in frames:
                found[frame].append(self.rotation(frame))
        return {frame: Rotation.concatenate(turns) for frame, turns in found.items()}


def read_motion(path):
    table = osim.TimeSeriesTable(str(path))
    assert table.getTableMetaDataAsString("inDegrees") == "yes"
    columns = dict(zip(table.getColumnLabels(), table.getMatrix().to_numpy().T, strict=True))
    return {"time": np.array(table.getIndependentColumn()), **columns}


def read_orientations(path):
    table = osim.TimeSeriesTableQuaternion(str(path))
    flat = table.flatten()
    values = flat.getMatrix().to_numpy()
    return {
        label: Rotation.from_quat(values[:, 4 * i : 4 * i + 4], scalar_first=True)
        for i, label in enumerate(table.getColumnLabels())
    }


def run_tool(folder, trial="move"):
    with contextlib.chdir(folder):
        assert osim.IMUInverseKinematicsTool(f"{trial}_ik_setup.xml").run()
    return folder / "opensense" / f"{trial}_ik_opensense.mot"


def differences_deg(first, second):
    return {name: np.degrees((first[name].inv() * second[name]).magnitude()) for name in first}


def errors_deg(folder, trial="move"):
    """Between each sensor and its frame, with the model in the poses of the motion file."""
    sensors = read_orientations(folder / f"{trial}_orientations.sto")
    frames = Posed(folder / "model.osim").play(folder / f"{trial}_ik.mot", sensors)
    return differences_deg(sensors, frames)


def against_tool_deg(folder, trial="move"):
    """Between the motion file's segments and those that OpenSense finds from the same files."""
    frames = read_orientations(folder / f"{trial}_orientations.sto")
    model = Posed(folder / "model.osim")
    ours = model.play(folder / f"{trial}_ik.mot", frames)
    return differences_deg(ours, model.play(run_tool(folder, trial), frames))


def worst_rms(angles):
    return max(np.sqrt(np.mean(values**2)) for values in angles.values())


def worst(angles):
    return max(values.max() for values in angles.values())


def keep_every(step, folder, trial):
    """Thin a trial's files, since OpenSense is slow."""
    for path in (folder / f"{trial}_orientations.sto", folder / f"{trial}_ik.mot"):
        header, table = path.read_text().split("endheader\n")
        labels, *rows = table.splitlines()
        path.write_text("\n".join([f"{header}endheader", labels, *rows[:-1:step], rows[-1], ""]))
