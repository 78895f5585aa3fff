"""Every task gives sound layouts, and they can be solved."""

import itertools

import pybullet as p
import pytest

import tamp_gym
from tamp_gym.tasks import TASKS


@pytest.mark.parametrize("task", TASKS)
def test_a_seed_gives_one_layout_and_the_next_another(task):
    a, again, b = (tamp_gym.make_problem(task, seed) for seed in (3, 3, 4))
    assert a.scene == again.scene
    assert a.scene != b.scene
    assert a.task == b.task, "the PDDL must know nothing of the layout"


@pytest.mark.parametrize("task", TASKS)
def test_pybullet_finds_every_movable_body_standing_clear(task):
    client = p.connect(p.DIRECT)
    try:
        for seed in range(2):
            scene = tamp_gym.make_problem(task, seed).scene
            ids = tamp_gym.spawn(scene, client)
            for body in scene.movable:
                gaps = [
                    point[8]
                    for name, other in ids.items()
                    if name != body.name
                    for point in p.getClosestPoints(
                        ids[body.name], other, 0.01, -1, physicsClientId=client
                    )
                ]
                assert min(gaps) == pytest.approx(0, abs=2e-4), body.name
            p.resetSimulation(physicsClientId=client)
    finally:
        p.disconnect(client)


# Kitchen6 takes uniform search too long. test_difficulty.py shows its six bodies fitting.
@pytest.mark.parametrize("task", [task for task in TASKS if task != "Kitchen6"])
def test_the_search_finds_a_plan_that_pybullet_accepts(task):
    result = tamp_gym.solve(tamp_gym.make_problem(task, seed=1), seed=1)
    assert result.status == "solved"
    tamp_gym.verify(result.plan)


@pytest.mark.parametrize("task", ["GraspBlocked", "Unpack2"])
def test_the_pybullet_back_end_solves_too(task):
    result = tamp_gym.solve(tamp_gym.make_problem(task, seed=2), geometry="pybullet")
    assert result.status == "solved"
    tamp_gym.verify(result.plan)


def test_kitchen_counters_are_over_a_metre_apart():
    for seed in range(50):
        counters = tamp_gym.make_problem("Kitchen2", seed).scene.fixed
        for a, b in itertools.combinations(counters, 2):
            assert abs(complex(*a.pose.position[:2]) - complex(*b.pose.position[:2])) > 1


@pytest.mark.parametrize(
    ("task", "seed", "message"),
    [
        ("kitchen3", 0, "Did you mean 'Kitchen3'"),
        ("Juggling", 0, "Choices: GraspOpen, "),
        ("Kitchen3", -1, "whole number"),
        ("Kitchen3", 1.5, "whole number"),
    ],
)
def test_bad_arguments_are_named(task, seed, message):
    with pytest.raises(tamp_gym.InputError, match=message):
        tamp_gym.make_problem(task, seed)
