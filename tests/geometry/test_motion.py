import itertools
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from tamp_gym.experiments.geometry_oracle import random_states
from tamp_gym.geometry.interface import IK_TOLERANCE, LINE_JUMP, LINE_STEP
from tamp_gym.world import Body, Box, Pose, upright

FROM_ABOVE = Pose.from_rpy((0.0, 0.0, 0.04), (np.pi, 0.0, 0.0)).matrix()


def least_gap(oracle, state, path, step=0.004):
    """PyBullet's least distance along a path, with no joint moving over `step` between looks."""
    return min(
        oracle.gap(state.at(q))
        for a, b in itertools.pairwise(path)
        for q in np.linspace(a, b, 2 + int(np.abs(b - a).max() / step))
    )


def reaching(geometry, state, tool):
    return state.at(geometry.inverse_kinematics(state, tool, np.random.default_rng(0)).path[0])


def limits_for(scene, state, moving):
    limits = np.array([state.q, state.q])
    limits[:, moving] = scene.robot.limits[:, moving]
    return limits


@pytest.fixture
def gripping(scene, geometry):
    """The hand holds the box where it stands."""
    state = reaching(geometry, scene.initial_state, scene.start_poses[0] @ FROM_ABOVE)
    return state.holding(0, np.linalg.inv(geometry.tool_pose(state.q)) @ scene.start_poses[0])


def test_reachable_poses_are_found_by_the_arm_alone(scene, geometry, oracle):
    rng, robot, found = np.random.default_rng(0), scene.robot, 0
    for state in random_states(scene, 100, rng):
        target, start = oracle.tool_pose(state.q), state.q.copy()
        start[robot.arm] = robot.home
        path = geometry.inverse_kinematics(state.at(start), target, rng, free=False).path
        if path is not None:
            found += 1
            (q,) = path
            assert oracle.tool_pose(q) == pytest.approx(target, abs=1.1 * IK_TOLERANCE)
            assert np.array_equal(q, q.clip(*robot.limits))
            assert np.array_equal(np.delete(q, robot.arm), np.delete(start, robot.arm))
    assert found >= 98


def test_a_pose_out_of_reach_blames_nothing(scene, geometry):
    route = geometry.inverse_kinematics(
        scene.initial_state, upright(2, 0, 1), np.random.default_rng(0)
    )
    assert route == (None, ())


def test_a_blocked_pose_blames_its_blocker(scene, geometry):
    state, rng = scene.initial_state, np.random.default_rng(0)
    target = scene.start_poses[0] @ upright(0, 0.04, 0) @ FROM_ABOVE
    assert geometry.inverse_kinematics(state, target, rng) == (None, ("box",))
    assert geometry.inverse_kinematics(state, target, rng, free=False).path is not None


def test_a_lift_is_straight_and_free(geometry, oracle, gripping):
    path = geometry.move_tool(gripping, (0.0, 0.0, 0.11)).path
    tools = np.array([oracle.tool_pose(q) for q in path])
    shifts = tools - tools[0]
    assert np.array_equal(path[0], gripping.q)
    assert shifts[-1, 2, 3] == pytest.approx(0.11, abs=2e-4)
    assert np.diff(shifts[:, 2, 3]).max() <= LINE_STEP + 2e-4
    shifts[:, 2, 3] = 0
    assert np.abs(shifts).max() < 2e-4
    assert np.abs(np.diff(path, axis=0)).max() <= LINE_JUMP
    assert least_gap(oracle, gripping, path, step=0.001) > -0.0013


def test_a_tool_motion_that_is_blocked_or_out_of_reach(scene, geometry, gripping):
    assert geometry.move_tool(gripping, (0.0, 0.0, -0.01)) == (None, ("table",))
    assert geometry.move_tool(scene.initial_state, (0.0, 0.0, 1.5)).path is None


def test_a_line_cannot_step_over_a_pin(scene, geometry):
    start, goal = scene.initial_state, np.array(scene.start)
    goal[scene.robot.arm.start] = -1.0
    assert np.array_equal(geometry.follow(start, goal).path, [start.q, goal])
    for share in (0.31, 0.5, 0.77):
        fingertip = geometry.tool_pose(start.q + share * (goal - start.q))[:3, 3]
        pin = Body("pin", (Box((0.003, 0.003, 0.003)),), Pose.at(*fingertip))
        with closing(type(geometry)(replace(scene, fixed=(pin,)))) as other:
            assert other.are_free(start, np.array([start.q, goal])).all()
            assert other.follow(start, goal) == (None, ("pin",))


@pytest.mark.parametrize("seed", range(2))
def test_a_body_is_carried_round_the_wall(scene, geometry, oracle, gripping, seed):
    state = gripping.at(geometry.move_tool(gripping, (0.0, 0.0, 0.02)).path[-1])
    goal = reaching(geometry, state, upright(0, 0.45, 0) @ geometry.tool_pose(state.q)).q
    limits = limits_for(scene, state, scene.robot.arm)
    assert geometry.follow(state, goal) == (None, ("wall",))
    path = geometry.plan_motion(state, goal, limits, np.random.default_rng(seed)).path
    assert np.array_equal(path[[0, -1]], [state.q, goal])
    assert path == pytest.approx(path.clip(*limits), abs=1e-12)
    assert least_gap(oracle, state, path) > -0.0013
    again = geometry.plan_motion(state, goal, limits, np.random.default_rng(seed)).path
    assert np.array_equal(again, path)


def test_paths_between_random_states_are_free(scene, geometry, oracle):
    rng = np.random.default_rng(1)
    states = [state for state in random_states(scene, 40, rng) if not geometry.collisions(state)]
    limits = scene.robot.limits.copy()
    limits[:, scene.robot.base] = limits[:, scene.robot.base].clip(-3, 3)
    detours = 0
    for state, other in itertools.pairwise(states):
        path = geometry.plan_motion(state, other.q, limits, rng).path
        if path is not None and len(path) > 2 and detours < 2:
            detours += 1
            assert least_gap(oracle, state, path, 0.01) > (-2e-4 if state.held is None else -0.0013)
    assert detours == 2


def test_a_goal_in_collision_blames_what_it_hits(scene, geometry):
    state, rng = scene.initial_state, np.random.default_rng(0)
    target = scene.start_poses[0] @ upright(0, 0.04, 0) @ FROM_ABOVE
    goal = geometry.inverse_kinematics(state, target, rng, free=False).path[0]
    assert geometry.plan_motion(state, goal, scene.robot.limits, rng) == (None, ("box",))


def test_a_goal_with_no_way_round_blames_the_straight_line(scene, geometry, gripping):
    state = gripping.at(geometry.move_tool(gripping, (0.0, 0.0, 0.02)).path[-1])
    goal, shoulder = state.q.copy(), scene.robot.arm.start
    goal[shoulder] += 1.6
    limits = limits_for(scene, state, [shoulder])
    assert geometry.plan_motion(state, goal, limits, np.random.default_rng(0)) == (None, ("wall",))
