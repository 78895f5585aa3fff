import copy
import pickle
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from tamp_gym.errors import InputError
from tamp_gym.experiments.geometry_oracle import random_states, states_near_contact
from tamp_gym.geometry import make_geometry
from tamp_gym.geometry.interface import HELD_SHRINK, MIN_GAP
from tamp_gym.world import Body, Box, Pose, load_robot, upright


@pytest.fixture(scope="module")
def states(scene, oracle):
    rng = np.random.default_rng(0)
    return states_near_contact(oracle, 200, rng) + random_states(scene, 400, rng)


def test_the_tool_pose_is_pybullets(geometry, oracle, states):
    for state in states[::10]:
        assert geometry.tool_pose(state.q) == pytest.approx(oracle.tool_pose(state.q), abs=1e-5)


def test_each_body_is_named_if_and_only_if_it_is_hit(geometry, oracle, states):
    named = set()
    for state in states:
        hit, gaps = geometry.collisions(state), oracle.gaps(state)
        # PyBullet rounds a body's edges by 1 mm, and a shrunk corner recedes along its diagonal.
        lowest = MIN_GAP - (2e-4 if state.held is None else 2 * HELD_SHRINK)
        assert {name for name, gap in gaps.items() if gap < lowest} <= set(hit)
        assert set(hit) <= {name for name, gap in gaps.items() if gap < MIN_GAP + 0.0015}
        named.update(hit)
    assert named == {"box", "disc", "table", "wall", "lamp", "robot"}


def test_bodies_are_named_in_the_scenes_order(scene, geometry, states):
    order = [*(body.name for body in scene.bodies), "robot"]
    several = [hit for hit in map(geometry.collisions, states) if len(hit) > 1]
    assert several
    assert all(list(hit) == sorted(hit, key=order.index) for hit in several)


def test_a_batch_agrees_with_single_checks(geometry, states):
    configurations = np.array([state.q for state in states[:200]])
    for state in states[-2:]:
        singly = [not geometry.collisions(state.at(q)) for q in configurations]
        assert geometry.are_free(state, configurations).tolist() == singly


def test_the_held_body_can_hit_the_arm(scene, geometry):
    inside_the_forearm = scene.initial_state.holding(0, upright(0, 0, -0.3))
    assert geometry.collisions(scene.initial_state) == ()
    assert geometry.collisions(inside_the_forearm) == ("robot",)


def test_a_body_is_where_the_state_puts_it(scene, geometry):
    start = scene.initial_state
    in_the_palm = geometry.tool_pose(start.q) @ upright(0, 0, -0.05)
    assert geometry.collisions(start.holding(1, np.eye(4)).released(in_the_palm)) == ("disc",)


def test_the_hand_alone(scene, geometry):
    start, box = scene.initial_state, scene.start_poses[0]
    from_above = Pose.from_rpy((0.0, 0.0, 0.04), (np.pi, 0.0, 0.0)).matrix()
    assert geometry.hand_collisions(start, box @ from_above) == ()
    assert geometry.hand_collisions(start, box @ upright(0, 0.04, 0) @ from_above) == ("box",)
    holding = start.holding(0, np.linalg.inv(from_above))
    assert geometry.hand_collisions(holding, box @ from_above) == ()
    assert geometry.hand_collisions(holding, box @ upright(0, 0, -0.002) @ from_above) == ("table",)
    assert geometry.collisions(start) == ()


def test_answers_do_not_depend_on_earlier_queries(geometry, states):
    forwards = [geometry.collisions(state) for state in states]
    assert [geometry.collisions(state) for state in reversed(states)] == forwards[::-1]


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))])
def test_a_copy_answers_alike_and_closes_alone(geometry, states, clone):
    expected = [geometry.collisions(state) for state in states[:50]]
    with closing(clone(geometry)) as other:
        assert [other.collisions(state) for state in states[:50]] == expected
    other.close()
    assert [geometry.collisions(state) for state in states[:50]] == expected


def test_loading_another_scene_and_robot(scene, geometry):
    robot = load_robot("panda")
    crate = Body("crate", (Box((0.2, 0.2, 0.2)),), Pose.at(0, 0, 0.4))
    other = replace(scene, robot=robot, start=robot.at_rest(), fixed=(crate,), movable=())
    with closing(copy.copy(geometry)) as reused:
        assert reused.collisions(scene.initial_state) == ()
        reused.load(other)
        assert reused.collisions(other.initial_state) == ("crate",)
        reused.load(scene)
        assert reused.collisions(scene.initial_state) == ()


def test_an_unknown_back_end(scene):
    with pytest.raises(InputError, match="Choices: fast, pybullet"):
        make_geometry("mujoco", scene)
