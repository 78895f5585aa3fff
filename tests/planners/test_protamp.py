"""protamp in both modes and its baseline tmrrt, from `solve` to a verified plan."""

import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import tamp_gym
from tamp_gym.errors import InputError
from tamp_gym.manipulation import manipulation_problem
from tamp_gym.manipulation.problems import DOMAIN
from tamp_gym.mdp import GivenPose
from tamp_gym.plans import Release
from tamp_gym.plans.frames import states_along
from tamp_gym.world import Goal, Pose

PLANNERS = ("protamp", "protamp-given", "tmrrt")
TASKS = ("Transfer1", "Transfer3", "Extraction", "ShelfRegrasp", "Culprit", "GraspOpen")


def solved(task, planner, seed=0):
    result = tamp_gym.solve(tamp_gym.make_problem(task, 1000), planner, seed=seed, timeout=120)
    assert result.status == "solved"
    return result


def unpack(wanted=None, **options):
    """Unpack2, with another goal or other rules."""
    scene = tamp_gym.make_problem("Unpack2", 1000).scene
    scene = replace(scene, goal=wanted or scene.goal)
    return manipulation_problem("Mine", 0, scene, {"body1": "tray", "body2": "tray"}, **options)


@pytest.mark.parametrize(
    ("task", "planner"),
    [*((t, p) for t in TASKS for p in PLANNERS), ("Unpack3", "protamp"), ("Clutter1", "protamp")],
)
def test_the_plan_verifies_once_saved_and_loaded(task, planner, tmp_path):
    result = solved(task, planner)
    result.plan.save(tmp_path / "plan.json")
    loaded = tamp_gym.load_plan(tmp_path / "plan.json")
    assert loaded.task == tamp_gym.make_problem(task, 1000).task
    tamp_gym.verify(loaded)
    stats = result.stats
    assert stats.configurations > stats.symbolic_states > len(loaded.actions) / 2
    assert (stats.skeletons == 0) == (planner == "tmrrt")


@pytest.mark.parametrize("planner", PLANNERS[:2])
def test_protamp_replans_until_it_finds_the_culprit(planner):
    result = solved("Culprit", planner)
    steps = [(action.name, action.args[0]) for action in result.plan.actions]
    assert steps[-4:] == [("pick", "panel"), ("place", "panel"), ("pick", "box"), ("place", "box")]
    assert result.stats.skeletons > 1


def test_protamp_grows_the_tree_only_along_a_plan_that_works():
    stats = solved("Transfer1", "protamp-given").stats
    assert (stats.skeletons, stats.symbolic_states) == (1, 7)


@pytest.mark.parametrize("planner", PLANNERS)
def test_only_the_unlimited_mode_leaves_the_given_poses(planner):
    problem, plan = tamp_gym.make_problem("Transfer1", 1000), solved("Transfer1", planner).plan
    *_, (_, end) = states_along(plan.scene, plan.actions, 1.0)
    given = [pose.pose.matrix() for pose in problem.given_poses]
    assert np.allclose(end.poses, given, atol=1e-3) == (planner != "protamp")


@pytest.mark.parametrize("planner", PLANNERS)
def test_a_seed_gives_one_plan(planner):
    first, again, other = (solved("ShelfRegrasp", planner, seed).plan for seed in (1, 1, 2))
    assert first.actions == again.actions != other.actions


def test_the_hash_seed_changes_no_plan():
    runs = [*(("Culprit", planner) for planner in PLANNERS), ("Kitchen2", "planet")]
    script = (
        "from tamp_gym import make_problem, solve\n"
        f"print([solve(make_problem(t, 1000), p).plan.cost for t, p in {runs}])"
    )
    env = {**os.environ, "PYTHONHASHSEED": "7"}
    printed = subprocess.check_output([sys.executable, "-c", script], env=env, text=True)
    assert printed.strip() == str([solved(*run).plan.cost for run in runs])


@pytest.mark.parametrize("planner", PLANNERS)
def test_a_hopeless_search_ends_at_its_time_out(planner):
    # body2 is in the way, and may not be put anywhere.
    given = [GivenPose("body1", "goal", Pose.at(0.6, 0.3, 0.06))]
    problem = unpack(stackable=[("body1", "goal")], given_poses=given)
    result = tamp_gym.solve(problem, planner, timeout=0.3)
    assert (result.status, result.plan) == ("timeout", None)


@pytest.mark.parametrize("planner", PLANNERS)
def test_a_goal_that_holds_already_needs_no_action(planner):
    result = tamp_gym.solve(unpack(Goal(on=(("body1", "tray"),))), planner)
    assert (result.status, result.plan.actions) == ("solved", ())


def test_a_goal_may_place_one_body_and_hold_another():
    plan = tamp_gym.solve(unpack(Goal((("body2", "goal"),), "body1")), "protamp").plan
    tamp_gym.verify(plan)
    assert not any(isinstance(motion, Release) for motion in plan.actions[-1].motions)


@pytest.mark.parametrize(
    ("problem", "reason"),
    [
        (unpack(stackable=[]), "body1 on goal, where it may not be put"),
        (unpack(Goal((("body1", "goal"),), "body1")), "body1 in two places"),
    ],
)
def test_a_goal_that_the_rules_forbid_is_unsolvable(problem, reason):
    result = tamp_gym.solve(problem, "protamp")
    assert result.status == "unsolvable"
    assert reason in result.reason


@pytest.mark.parametrize("planner", PLANNERS)
@pytest.mark.parametrize(
    ("task", "cause"),
    [
        ("Kitchen2", r"actions beyond pick and place \(clean, cook\)"),
        ("Regrasp", r"actions beyond pick and place \(locate\)"),
        ("Hanoi3", "stack on movable ones"),
    ],
)
def test_a_refusal_names_the_cause_and_the_planners_that_can(planner, task, cause):
    with pytest.raises(
        InputError, match=f"{planner} cannot express {task}: .*{cause}.* can: etamp"
    ):
        tamp_gym.solve(tamp_gym.make_problem(task), planner)


@pytest.mark.parametrize("planner", PLANNERS[1:])
def test_given_poses_must_cover_the_goal_and_keep_the_rules(planner):
    with pytest.raises(InputError, match=r"no given pose for body1 on goal\. .* protamp[,.]"):
        tamp_gym.solve(unpack(), planner)
    problem = unpack(stackable=[], given_poses=[GivenPose("body1", "goal", Pose())])
    with pytest.raises(InputError, match="body1 on goal, where that may not be put"):
        tamp_gym.solve(problem, planner)


def test_conditions_goals_and_samplers_of_the_users_own_are_refused(tmp_path):
    domain = tmp_path / "domain.pddl"
    domain.write_text(DOMAIN.read_text().replace("(AtGrasp ?b ?g))\n", "(Holding ?b))\n", 1))
    problems = {
        "conditions or effects": unpack(domain=domain),
        "goal says more": unpack(goal=[("AtPose", "body2", "body2.start")]),
        "samplers of its own": replace(unpack(), samplers={}),
    }
    for cause, problem in problems.items():
        with pytest.raises(InputError, match=cause):
            tamp_gym.solve(problem, "protamp")
