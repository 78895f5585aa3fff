"""What the vector observation holds."""

from dataclasses import replace

import numpy as np
import pytest

import tamp_gym
from tamp_gym.envs.vector import HEAD, KINDS, ROW, SECTIONS
from tamp_gym.tasks import TASKS
from tamp_gym.world import Goal, Pose


def section(vector, name):
    start = sum(list(SECTIONS.values())[: list(SECTIONS).index(name)])
    return vector[start : start + SECTIONS[name]]


def metres(squashed):
    return 0.15 * squashed / (1 - np.linalg.norm(squashed))


@pytest.mark.parametrize("task", TASKS)
def test_the_vector_has_room_for_the_whole_scene_and_skeleton(task, make):
    env = make(task)
    for seed in range(1000, 1010):
        vector, _ = env.reset(seed=seed)
        scene = env.unwrapped.problem.scene
        counts = {
            "bodies": (12, len(scene.movable)),
            "parts": (8, sum(len(body.parts) for body in scene.fixed)),
            "regions": (8, len(scene.regions)),
        }
        for name, (width, count) in counts.items():
            rows = section(vector, name).reshape(-1, width).any(axis=1)
            # These have more bodies or parts than there are rows, which hold the nearest.
            is_large = task.startswith(("Clutter", "Transfer3", "Extraction"))
            assert rows.sum() == (min(count, len(rows)) if is_large else count)
    moves = [a for a in env.unwrapped.skeletons[0].actions if a.name in ("pick", "place")]
    assert len(vector) == HEAD + ROW * len(moves)


def test_the_decision_and_the_rest_of_the_skeleton_follow_the_episode(make):
    env = make("Kitchen2")
    vector, _ = env.reset(seed=1000)
    verbs = []
    for action in tamp_gym.solve(env).bindings:
        assert KINDS[vector[: len(KINDS)].argmax()] == env.unwrapped.decision.kind
        verbs.append(vector[HEAD::ROW].tolist())
        vector, *_ = env.step(action)
    assert verbs[0] == [1, -1] * 4
    assert verbs[-1] == [-1] + [0] * 7
    assert not vector[HEAD:].any()


def test_the_other_bodies_are_seen_from_the_decisions_body(make):
    env = make("Kitchen2")
    vector, _ = env.reset(seed=1000)
    first, second = env.unwrapped.problem.scene.initial_state.poses
    relative = np.linalg.inv(first) @ second
    own, other = section(vector, "bodies").reshape(-1, 12)[:2]
    assert own[1:6] == pytest.approx([0, 0, 0, 1, 0], abs=1e-6)
    assert metres(other[1:4]) == pytest.approx(relative[:3, 3], abs=1e-5)
    assert other[4:6] == pytest.approx(relative[:2, 0], abs=1e-6)


def test_crowding_shows_on_the_sides_that_are_blocked(make):
    env = make("GraspBlocked")
    for seed in range(1000, 1020):
        crowding = section(env.reset(seed=seed)[0], "crowding")
        blockers = env.unwrapped.problem.scene.fixed[1:]
        assert np.flatnonzero(crowding[:8]).tolist() == [2 * int(b.name[-1]) for b in blockers]
        assert bool(crowding[8]) == any(len(body.parts) > 1 for body in blockers)


def test_the_goal_and_the_fixed_parts_change_the_vector(make):
    env = make("Unpack2").unwrapped
    seen, _ = env.reset(seed=1000)
    now, scene = env.get_state(), env.problem.scene
    sunk = replace(scene.fixed[0], pose=Pose.at(0.33, 0, -0.05))
    changes = {
        "bodies": {"goal": Goal(on=(("body1", "tray"),))},
        "parts": {"fixed": (sunk, *scene.fixed[1:])},
    }
    for name, change in changes.items():
        problem = replace(now.problem, scene=replace(scene, **change))
        vector = env.set_state(now._replace(problem=problem))
        assert not np.array_equal(section(vector, name), section(seen, name))
