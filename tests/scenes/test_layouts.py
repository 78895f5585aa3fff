"""Drawn layouts are sound by PyBullet's measure, and their problems are solved."""

from contextlib import closing
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest

import tamp_gym
from tamp_gym.scenes import read_scene
from tamp_gym.scenes.proximity import are_within
from tamp_gym.scenes.solids import Placed
from tamp_gym.world import Body, Box, Cylinder, Pose
from tamp_gym.world.bullet import Client, add_body

EXAMPLES = sorted((Path(__file__).parents[2] / "examples" / "scenes").glob("*.yaml"))
CAN = "at: [0.5, -0.2, 0.05]"


def steps(problem):
    """Of the verified plan."""
    result = tamp_gym.solve(problem, timeout=10)
    assert result.plan, result.reason
    tamp_gym.verify(result.plan)
    return [" ".join((action.name, *action.args[:2])) for action in result.plan.actions]


def gap(client, a, b):
    return min(point[8] for point in client.getClosestPoints(a, b, 10.0))


def test_hulls_meet_when_pybullet_says_so():
    rng, verdicts = np.random.default_rng(0), []
    with closing(Client()) as client:
        for _ in range(300):
            parts = (Box(tuple(rng.uniform(0.1, 0.5, 3))), Cylinder(*rng.uniform(0.05, 0.3, 2)))
            poses = [
                Pose.from_rpy(tuple(rng.random(3) / 2), tuple(rng.random(3) * 6)) for _ in "ab"
            ]
            bodies = [Body("b", (part,), pose) for part, pose in zip(parts, poses, strict=True)]
            distance, margin = (
                gap(client, *(add_body(client, b) for b in bodies)),
                rng.choice((0, 0.05)),
            )
            if abs(distance - margin) > 0.002:
                verdicts.append(are_within(*(Placed(b).solid.pieces[0] for b in bodies), margin))
                assert verdicts[-1] == (distance < margin)
    assert 50 < sum(verdicts) < len(verdicts) - 50


def test_a_hundred_drawn_bodies_stand_apart_on_the_table(edited):
    shape = "{box: [0.02..0.04, 0.03, 0.02..0.1], on: table, at: anywhere, yaw: -pi..pi}"
    crowd = "".join(f"  b{i}: {shape}\n" for i in range(98))
    scene = edited("movable:\n", "movable:\n" + crowd).problem(7).scene
    with closing(Client()) as client:
        table, ids = add_body(client, scene.fixed[0]), [add_body(client, b) for b in scene.movable]
        assert max(abs(gap(client, table, body)) for body in ids) < 1e-4
        assert min(gap(client, a, b) for a, b in combinations(ids, 2)) > -0.0005


def test_a_range_across_the_goal_is_drawn_whole_and_has_one_task(edited):
    scene = edited(CAN, "on: table, at: [0.5, 0.1..0.4]")
    problems = [scene.problem(seed) for seed in range(100)]
    ys = [problem.scene.body("can").pose.position[1] for problem in problems]
    assert np.histogram(ys, 3, (0.1, 0.4))[0].min() > 20
    assert len({problem.task for problem in problems}) == 1
    assert ("on", "can", "table") in problems[0].task.init


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_an_example_is_solved(path):
    assert steps(read_scene(path).problem(1000))


def test_a_goal_that_holds_needs_no_action(edited):
    assert steps(edited(CAN, "at: [0.5, 0.2, 0.05]").problem()) == []


def test_a_region_named_as_its_surface_is_not_all_of_it(edited):
    assert steps(edited("tray", "table").problem())[-1] == "place can table"


def test_a_body_is_taken_off_before_its_support_moves(edited):
    found = steps(edited(CAN, "at: [0.66, 0, 0.1]", "can: tray", "holding: cube").problem())
    assert [found[0], found[-1]] == ["pick can cube", "pick cube table"]


@pytest.mark.parametrize("x", [0.65, 0.665])
def test_a_pile_that_must_move_is_built_again(x, edited):
    problem = edited(CAN, f"at: [{x}, 0, 0.1]", "can: tray", "can: cube\n  cube: tray").problem()
    found = steps(problem)
    assert (len(found), found[3], found[5]) == (6, "place cube tray", "place can cube")


def test_a_board_across_two_bodies_is_taken_off_first(edited):
    bridge = """  other: {box: [0.05, 0.05, 0.05], at: [0.65, 0.12, 0.025]}
  board: {box: [0.04, 0.16, 0.03], at: [0.65, 0.06, 0.065]}
regions:"""
    found = steps(edited("regions:", bridge, "can: tray", "other: tray").problem())
    assert found[0].startswith("pick board")


def test_a_lying_body_is_set_upright(edited):
    lying = edited(CAN, "on: table, at: [0.5, -0.2], rpy: [0, pi/2, 0]").problem()
    assert lying.scene.body("can").pose.position[2] == pytest.approx(0.03)
    assert steps(lying)[-1] == "place can tray"


def test_a_lopsided_body_keeps_its_place_and_is_stacked_by_its_middle(edited):
    parts = "parts: [{box: [0.04, 0.04, 0.06], at: [0.1, 0, 0]}], at: [0.5, -0.3, 0.03], yaw: pi/2"
    shape = "cylinder: {radius: 0.03, height: 0.1}, " + CAN
    problem = edited(shape, parts, "can: tray", "can: cube").problem()
    assert problem.scene.body("can").pose.position == pytest.approx((0.5, -0.2, 0.03))
    assert steps(problem) == ["pick can table", "place can cube"]
