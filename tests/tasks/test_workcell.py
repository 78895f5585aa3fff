"""The ur10's tasks are hard in the ways that they claim, and their given poses suffice."""

import itertools
from contextlib import closing
from dataclasses import replace

import numpy as np
import pybullet as p
import pytest

import tamp_gym
from tamp_gym.geometry import make_geometry
from tamp_gym.manipulation import contacts, grasps, placements
from tamp_gym.mdp import BindingMDP, Context, Failure
from tamp_gym.plans import Grip, Move
from tamp_gym.symbolic import SkeletonSpace
from tamp_gym.world import DIRECTIONS, inverse
from tamp_gym.world.bullet import Client

TASKS = ("Transfer1", "Transfer2", "Transfer3", "Extraction", "ShelfRegrasp", "Culprit")


def context_of(task, seed):
    scene = tamp_gym.make_problem(task, seed).scene
    rng = np.random.default_rng(seed)
    return Context(scene, make_geometry("pybullet", scene), scene.initial_state, rng)


def in_the_way(context, body, side):
    (grasp,) = grasps.sample_grasp(context, body, DIRECTIONS.index(side))
    room = contacts.test_room(context, body, context.world.poses[context.scene.index(body)], grasp)
    return room.obstacles if isinstance(room, Failure) else ()


@pytest.mark.parametrize("seed", range(5))
def test_a_red_box_cannot_be_extracted_before_its_blue_one(seed):
    context = context_of("Extraction", seed)
    with closing(context.geometry):
        for n in (1, 2):
            assert f"niche{n}" in in_the_way(context, f"red{n}", "+z")
            assert in_the_way(context, f"red{n}", "-x") == (f"blue{n}",)


@pytest.mark.parametrize("seed", range(3))
def test_no_grasp_serves_both_the_bin_and_the_shelf(seed):
    context = context_of("ShelfRegrasp", seed)
    with closing(context.geometry):
        assert in_the_way(context, "box", "-x") == ("bin",)
        assert in_the_way(context, "box", "+z") == ()
        (grasp,) = grasps.sample_grasp(context, "box", DIRECTIONS.index("+z"))
        holding = context._replace(world=context.world.holding(0, grasp[0].body))
        for binding in itertools.product((0, 0.5, 1), (0, 0.5, 1), np.linspace(0, 1, 9)):
            (pose,) = placements.sample_placement(holding, "box", "shelf", binding)
            assert "shelf" in contacts.test_room(holding, "box", pose, grasp).obstacles


def ball_fits_through_the_front(scene, obstacles):
    """Whether the largest ball inside the box can be anywhere in the cupboard's front plane."""
    cupboard, radius = scene.body("cupboard").pose.matrix(), scene.body("box").size[0] / 2
    front = (inverse(cupboard) @ scene.body("panel").pose.matrix())[0, 3]
    with closing(Client()) as client:
        ids = tamp_gym.spawn(scene, client.id)
        # Smaller by more than the grid's spacing, so that no opening hides between its points.
        ball = client.createCollisionShape(p.GEOM_SPHERE, radius=radius - 0.008)
        for y, z in itertools.product(np.arange(-0.4, 0.4, 0.01), np.arange(0, 0.47, 0.01)):
            at = {
                "collisionShapeA": ball,
                "collisionShapePositionA": cupboard[:3] @ (front, y, z, 1),
            }
            if not any(client.getClosestPoints(-1, ids[name], 0, **at) for name in obstacles):
                return True
    return False


@pytest.mark.parametrize("seed", range(3))
def test_culprits_box_fits_through_the_opening_only_without_the_panel(seed):
    scene = tamp_gym.make_problem("Culprit", seed).scene
    assert not ball_fits_through_the_front(scene, ("cupboard", "panel"))
    assert ball_fits_through_the_front(scene, ("cupboard",))


@pytest.mark.parametrize("seed", range(5))
def test_culprits_box_can_be_picked_with_the_panel_in_place_but_not_taken_out(seed):
    problem, rng = tamp_gym.make_problem("Culprit", seed), np.random.default_rng(seed)
    skeleton = next(SkeletonSpace(problem.task).skeletons())
    mdp = BindingMDP(problem, skeleton, make_geometry("fast", problem.scene))
    picked = next(s for s in (mdp.start(rng) for _ in range(20)) if not s.failure)
    assert picked.world.held == problem.scene.index("box")
    assert all(mdp.step(picked, tuple(rng.random(3)), rng).failure for _ in range(10))


@pytest.mark.parametrize("task", TASKS)
def test_given_poses_stand_on_their_regions_and_hit_nothing(task):
    for seed in range(5):
        problem = tamp_gym.make_problem(task, seed)
        scene, world = problem.scene, problem.scene.initial_state
        geometry = make_geometry("fast", scene)
        for body, region, pose in problem.given_poses:
            area = scene.region(region)
            x, y, z = (inverse(scene.region_frame(area, world)) @ pose.matrix())[:3, 3]
            assert abs(x) < area.size[0] / 2
            assert abs(y) < area.size[1] / 2
            assert z == pytest.approx(scene.body(body).size[2] / 2)
            context = Context(scene, geometry, world, np.random.default_rng(0))
            side = DIRECTIONS.index(scene.body(body).grasps[-1])
            (grasp,) = grasps.sample_grasp(context, body, side)
            holding = context._replace(world=world.holding(scene.index(body), grasp[0].body))
            assert contacts.test_room(holding, body, pose.matrix(), grasp) == ()


def test_the_verifier_refuses_suction_from_a_distance():
    plan = tamp_gym.solve(tamp_gym.make_problem("Transfer1")).plan
    pick = plan.actions[0]
    reach, approach, grip, _ = pick.motions
    assert isinstance(grip, Grip)
    early = replace(pick, motions=(reach, Move("approach", approach.path[:-1]), grip))
    with pytest.raises(tamp_gym.InvalidPlan, match="suction tool does not touch box"):
        tamp_gym.verify(replace(plan, actions=(early,), task=None))


def test_the_pybullet_back_end_solves_with_suction():
    result = tamp_gym.solve(tamp_gym.make_problem("Transfer2", seed=2), geometry="pybullet")
    tamp_gym.verify(result.plan)
    assert len(result.plan.actions) == 6
