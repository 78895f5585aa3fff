import subprocess
import sys
from contextlib import closing

import numpy as np
import pytest

from tamp_gym.errors import InputError
from tamp_gym.plans import Action, Grip, Move, Plan, spawn
from tamp_gym.world.bullet import Client


def test_the_cost_is_the_length_of_the_moves(scene):
    path = np.zeros((3, 8))
    path[1:, :2] = (3, 4), (3, 6)
    action = Action("wave", (), (Move("out", path), Grip("block"), Move("back", path[::-1])))
    assert Plan(scene, (action, Action("rest", ()))).cost == 14


@pytest.mark.parametrize("step", [0.01, 0.3])
def test_frames_are_at_most_a_step_apart(plan, step):
    joints = np.array([list(frame.joints.values()) for frame in plan.frames(step)])
    assert step / 2 < np.abs(np.diff(joints, axis=0)).max() <= step
    assert joints[0, :8].tolist() == list(plan.scene.start)
    assert joints[-1, :8].tolist() == plan.actions[-1].motions[-1].path[-1].tolist()


@pytest.mark.parametrize("step", [0, -1, float("nan")])
def test_a_step_that_is_not_positive(plan, step):
    with pytest.raises(InputError, match="positive"):
        plan.frames(step)


def test_frames_drive_a_spawned_scene(plan):
    frames = list(plan.frames(0.05))
    with closing(Client()) as client:
        ids = spawn(plan.scene, client.id)
        assert set(ids) == {"robot", "table", "block"}
        assert client.getVisualShapeData(ids["block"])[0][7][:3] == pytest.approx((0.9, 0.35, 0.3))
        robot = ids["robot"]
        names = [client.getJointInfo(robot, i)[1].decode() for i in range(12)]
        gaps = []
        for frame in frames:
            for name, value in frame.joints.items():
                client.resetJointState(robot, names.index(name), value)
            client.resetBasePositionAndOrientation(ids["block"], *frame.poses["block"])
            if frame.held == "block":
                gaps += [point[8] for point in client.getClosestPoints(robot, ids["block"], 0.002)]
    assert len(gaps) == 2 * sum(frame.held is not None for frame in frames) > 20
    assert np.abs(gaps).max() < 3e-4
    assert frames[-1].poses["block"].position == pytest.approx((0.5, 0.2, 0.05), abs=3e-4)


def test_spawning_into_no_client(scene):
    with pytest.raises(InputError, match="not connected"):
        spawn(scene, 99)


def test_nothing_heavy_is_imported_early_and_nothing_is_printed(plan, tmp_path):
    plan.save(tmp_path / "plan.json")
    program = (
        "import sys; from tamp_gym.plans import *\n"
        "plan = load_plan(sys.argv[1]); list(plan.frames())\n"
        "assert not {'pybullet', 'numba', 'PIL', 'torch'} & set(sys.modules)\n"
        "verify(plan); draw_state(plan.scene, plan.scene.initial_state, (32, 32))"
    )
    command = [sys.executable, "-c", program, tmp_path / "plan.json"]
    run = subprocess.run(command, capture_output=True, text=True)
    assert (run.returncode, run.stdout, run.stderr) == (0, "", "")
