import copy
import pickle
from dataclasses import replace

import numpy as np
import pytest

from tamp_gym.errors import InputError
from tamp_gym.world import Body, Box, Cylinder, Goal, Pose, Region, Scene, load_robot, upright

TABLE = Body("table", (Box((1.0, 1.0, 0.1)),), Pose.at(1, 0, -0.05))
DISC = Body(
    "disc", (Cylinder(0.01, 0.06), Cylinder(0.04, 0.02, (0, 0, -0.04))), Pose.at(1, 0, 0.05)
)


@pytest.fixture
def scene():
    robot = load_robot("panda")
    regions = (Region.on_top("top", TABLE), Region.on_top("knob", DISC, (0.0, 0.0)))
    return Scene(robot, robot.at_rest(), (TABLE,), (DISC,), regions, Goal((("disc", "top"),)))


def test_bounds_cover_every_part():
    assert np.ravel(DISC.bounds) == pytest.approx((-0.04, -0.04, -0.05, 0.04, 0.04, 0.03))
    assert DISC.size == pytest.approx((0.08, 0.08, 0.08))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"parts": ()}, "no shape"),
        ({"parts": (Box((1.0, 0.0, 1.0)),)}, "not a positive number"),
        ({"parts": (Cylinder(float("nan"), 1.0),)}, "not a positive number"),
        ({"grasps": ("-z",)}, "unknown grasp direction '-z'"),
    ],
)
def test_a_body_that_cannot_be(changes, cause):
    with pytest.raises(InputError, match=cause):
        replace(DISC, **changes)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"fixed": (TABLE, TABLE)}, "'table' is taken twice"),
        ({"fixed": (TABLE, replace(TABLE, name="robot"))}, "'robot' is taken twice"),
        ({"fixed": ()}, "unknown body 'table'"),
        ({"start": (0.0,)}, "has 8 joints"),
        ({"goal": Goal((("disc", "tip"),))}, "Did you mean 'top'"),
        ({"goal": Goal(holding="table")}, "unknown movable body 'table'"),
    ],
)
def test_a_scene_that_cannot_be(scene, changes, cause):
    with pytest.raises(InputError, match=cause):
        replace(scene, **changes)


def test_a_region_follows_its_movable_surface(scene):
    moved = scene.initial_state.holding(0, np.eye(4)).released(upright(2, 3, 0.05))
    assert scene.region_frame(scene.region("knob"), moved) == pytest.approx(upright(2, 3, 0.08))
    assert scene.region_frame(scene.region("top"), moved) == pytest.approx(upright(1, 0, 0))


def test_a_change_leaves_the_old_state_alone(scene):
    start = scene.initial_state
    holding = start.at(np.zeros(8)).holding(0, upright(0, 0, 0.1))
    released = holding.released(upright(2, 3, 4))
    assert (start.held, holding.held, released.held) == (None, 0, None)
    assert start.q.tolist() == list(scene.start)
    assert holding.poses[0, :3, 3].tolist() == [1, 0, 0.05]


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))])
def test_a_copy_is_equal_and_its_state_read_only(scene, clone):
    assert clone(scene) == scene
    state = clone(scene.initial_state)
    assert not any(array.flags.writeable for array in (state.q, state.poses, state.grasp))
