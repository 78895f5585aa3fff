"""What makes each task hard stays so."""

import itertools

import numpy as np
import pytest

import tamp_gym
from tamp_gym.experiments.difficulty import measure
from tamp_gym.geometry import make_geometry
from tamp_gym.manipulation import contacts, grasps, placements
from tamp_gym.mdp import BindingMDP, Context, Failure
from tamp_gym.symbolic import SkeletonSpace
from tamp_gym.world import WorldState, upright


def context_of(task, seed, geometry="fast"):
    scene = tamp_gym.make_problem(task, seed).scene
    rng = np.random.default_rng(seed)
    return Context(scene, make_geometry(geometry, scene), scene.initial_state, rng)


def room(context, body, direction=None, pose=None):
    """What `test-room` says of a grasp, where the body stands or at `pose`."""
    grasp = grasps.sample_grasp(context, body, direction)
    if isinstance(grasp, Failure):
        return grasp
    pose = context.world.poses[context.scene.index(body)] if pose is None else pose
    return contacts.test_room(context, body, pose, *grasp)


def skeletons(task, count):
    problem = tamp_gym.make_problem(task)
    return list(itertools.islice(SkeletonSpace(problem.task).skeletons(), count))


def first_mdp(task, seed):
    problem = tamp_gym.make_problem(task, seed)
    skeleton = next(SkeletonSpace(problem.task).skeletons())
    return BindingMDP(problem, skeleton, make_geometry("fast", problem.scene))


@pytest.mark.parametrize(
    ("task", "counts"), [("GraspOpen", {0}), ("GraspBlocked", {2, 3, 4}), ("GraspFar", {2, 3, 4})]
)
def test_how_many_directions_are_blocked(task, counts):
    contexts = (context_of(task, seed) for seed in range(150))
    blocked = [{d for d in range(5) if room(context, "target", d)} for context in contexts]
    assert set(map(len, blocked)) == counts
    assert set().union(*blocked) == (set(range(5)) if any(counts) else set())


def test_a_far_target_can_be_reached_from_under_half_of_the_bearings():
    rng = np.random.default_rng(0)
    for seed in range(8):
        mdp = first_mdp("GraspFar", seed)
        grasped = [mdp.step(mdp.start(rng), direction, rng) for direction in range(5)]
        bearings = {
            k
            for state in grasped
            for k, distance in itertools.product(range(24), (0.5, 0.65, 0.8, 0.95))
            if not state.failure and mdp.is_solved(mdp.step(state, (k / 24, distance), rng))
        }
        assert 0 < len(bearings) < 12


@pytest.mark.parametrize(("geometry", "seeds"), [("fast", 60), ("pybullet", 3)])
def test_unpack_lets_a_body_be_picked_only_once_the_next_taller_has_gone(geometry, seeds):
    for seed in range(seeds):
        context = context_of("Unpack6", seed, geometry)
        for i, standing in ((i, i + extra) for i in range(5) for extra in (1, 2)):
            poses = context.world.poses.copy()
            poses[standing:, 2, 3] += 5
            outcome = room(
                context._replace(world=WorldState(context.world.q, poses)), f"body{i + 1}"
            )
            assert (outcome and outcome.obstacles) == (
                (f"body{i + 2}",) if standing > i + 1 else ()
            )
        context.geometry.close()


def test_regrasp_has_no_grasp_that_serves_both_the_drawer_and_the_shelf():
    for seed in range(10):
        context = context_of("Regrasp", seed)
        assert [d for d in range(5) if not room(context, "box", d)] == [0]
        for hold in grasps.sample_grasp(context, "box", 0)[0]:
            holding = context._replace(world=context.world.holding(0, hold.body))
            for point in context.rng.random((40, 3)):
                (pose,) = placements.sample_placement(holding, "box", "shelf", tuple(point))
                assert "shelf" in room(holding, "box", 0, pose).obstacles


@pytest.mark.parametrize("discs", [3, 4])
def test_hanoi_never_puts_a_disc_on_a_smaller_one(discs):
    found = skeletons(f"Hanoi{discs}", 30)
    assert len(found[0].actions) == 2 * (2**discs - 1)
    for skeleton in found:
        on = {f"disc{i}": f"disc{i + 1}" if i < discs else "peg1" for i in range(1, discs + 1)}
        for action in skeleton.actions:
            disc, support = action.args[:2]
            if action.name == "pick":
                assert disc not in on.values()
                assert on.pop(disc) == support
            else:
                assert support not in on.values()
                assert support.startswith("peg") or support > disc
                on[disc] = support


def test_hanoi_leaves_a_narrow_window_at_every_move():
    rng, shares = np.random.default_rng(0), []
    for seed in range(4):
        mdp = first_mdp("Hanoi3", seed)
        state = mdp.start(rng)
        while not mdp.is_solved(state):
            outcomes = [mdp.step(state, (k / 24,), rng) for k in range(24)]
            passed = [outcome for outcome in outcomes if not outcome.failure]
            shares.append(len(passed) / 24)
            state = passed[0]
    assert 0.15 < np.mean(shares) < 0.35


def test_kitchen_has_no_way_round_the_sink():
    for skeleton in skeletons("Kitchen2", 300):
        for food in ("food1", "food2"):
            steps = iter((a.name, a.args[1]) for a in skeleton.actions if a.args[0] == food)
            in_order = [("place", "sink"), ("clean", "sink"), ("place", "stove"), ("cook", "stove")]
            assert all(step in steps for step in in_order)


def test_six_bodies_fit_on_the_stove_in_two_rows():
    mdp, rng = first_mdp("Kitchen6", 0), np.random.default_rng(0)
    spots = iter(itertools.product((0.0, 1.0), (0.0, 0.5, 1.0), [0.5]))
    state = mdp.start(rng)
    while not mdp.is_solved(state):
        decision = mdp.decision(state)
        tries = [next(spots)] if decision.region == "stove" else rng.random((30, decision.width))
        outcomes = (mdp.step(state, tuple(binding), rng) for binding in tries)
        state = next(outcome for outcome in outcomes if not outcome.failure)
    assert mdp.plan(state).actions[-1].name == "cook"
    tamp_gym.verify(mdp.plan(state))


def test_how_often_random_placements_fit_on_the_stove():
    context, fitted = context_of("Kitchen4", 0), np.zeros(5)
    above = upright(0, 0, -0.3) @ grasps.sample_grasp(context, "food1")[0][0].body
    for points in context.rng.random((3000, 4, 3)):
        world = context.world
        for i, point in enumerate(points):
            # The hand stays well above, so that only the bodies count.
            world = world.holding(i, upright(0, 0, 0.6) @ above)
            (pose,) = placements.sample_placement(
                context._replace(world=world), f"food{i + 1}", "stove", tuple(point)
            )
            if context.geometry.hand_collisions(world, pose @ np.linalg.inv(world.grasp)):
                break
            world = world.released(pose)
            fitted[i + 1] += 1 / 3000
    assert 0.11 < fitted[3] < 0.18
    assert 0.01 < fitted[4] < 0.025


@pytest.mark.parametrize(("task", "most"), [("Unpack3", 0.3), ("Regrasp", 0.02)])
def test_random_bindings_seldom_succeed(task, most):
    found = measure(task, 600)
    assert 0 < found.successes <= most * found.episodes
