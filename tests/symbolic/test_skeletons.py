import os
import pickle
import subprocess
import sys
from itertools import islice

import pytest

from tamp_gym.errors import InputError
from tamp_gym.symbolic import ActionCall, Detour, SkeletonSpace, StreamCall, Unsolvable, first_fault


def top(task, count, *detours):
    return list(islice(SkeletonSpace(task).skeletons(frozenset(detours)), count))


def test_stream_calls_stand_before_the_action_that_needs_them(tasks):
    [skeleton] = top(tasks.unpack(1), 1)
    assert skeleton.steps == (
        StreamCall("sample-grasp", ("b0",), ("#g1",)),
        StreamCall("test-room", ("b0", "b0.start", "#g1"), ()),
        StreamCall("sample-base", ("b0", "b0.start", "#g1"), ("#q1",)),
        StreamCall("inverse-kinematics", ("b0", "b0.start", "#g1", "#q1"), ("#c1",)),
        StreamCall("plan-motion", ("#c1",), ("#t1",)),
        ActionCall("pick", ("b0", "tray", "b0.start", "#g1", "#c1", "#t1")),
        StreamCall("sample-placement", ("b0", "goal"), ("#p1",)),
        StreamCall("test-room", ("b0", "#p1", "#g1"), ()),
        StreamCall("sample-base", ("b0", "#p1", "#g1"), ("#q2",)),
        StreamCall("inverse-kinematics", ("b0", "#p1", "#g1", "#q2"), ("#c2",)),
        StreamCall("plan-motion", ("#c2",), ("#t2",)),
        ActionCall("place", ("b0", "goal", "#p1", "#g1", "#c2", "#t2")),
    )
    assert (str(skeleton), skeleton.cost) == ("pick b0 tray, place b0 goal", 2)
    assert pickle.loads(pickle.dumps(skeleton)) == skeleton


def test_a_regrasp_gets_a_new_grasp_and_a_new_pose(tasks):
    by_name = {str(skeleton): skeleton for skeleton in top(tasks.unpack(1), 3)}
    twice = by_name["pick b0 tray, place b0 goal, pick b0 goal, place b0 goal"]
    assert [action.args[2:4] for action in twice.actions] == [
        ("b0.start", "#g1"),
        ("#p1", "#g1"),
        ("#p1", "#g2"),
        ("#p2", "#g2"),
    ]


def test_what_a_live_object_was_made_from_is_kept_and_tests_come_early(tasks):
    task = tasks.written(
        """(:predicates (Seed ?s) (Leaf ?s ?l) (Extra ?e) (Fine) (Has ?l) (Done))
           (:action take :parameters (?s ?l ?e)
             :precondition (and (Leaf ?s ?l) (Extra ?e) (Fine)) :effect (Has ?l))
           (:action use :parameters (?s ?l ?e)
             :precondition (and (Leaf ?s ?l) (Extra ?e) (Fine) (Has ?l)) :effect (Done))""",
        """(:stream leaf :inputs (?s) :domain (Seed ?s) :outputs (?l) :certified (Leaf ?s ?l))
           (:stream seed :outputs (?s) :certified (Seed ?s))
           (:stream extra :outputs (?e) :certified (Extra ?e))
           (:stream check :certified (Fine))""",
        goal=[("Done",)],
    )
    [skeleton] = top(task, 1)
    names = [step.name for step in skeleton.steps]
    assert names == ["check", "seed", "leaf", "extra", "take", "check", "extra", "use"]
    assert skeleton.actions[1].args == ("#s1", "#l1", "#e2")


def test_a_goal_that_a_stream_certifies_is_tested_last(tasks):
    task = tasks.written(
        "(:predicates (Safe ?x))",
        "(:stream check :inputs (?x) :certified (Safe ?x))",
        [],
        [("Safe", "a")],
    )
    assert [skeleton.steps for skeleton in top(task, 2)] == [(StreamCall("check", ("a",), ()),)]


@pytest.mark.parametrize("family", ["unpack", "kitchen", "hanoi", "regrasp"])
def test_skeletons_are_sound_distinct_ordered_and_share_prefixes(tasks, family):
    task = getattr(tasks, family)(2)
    skeletons = top(task, 60)
    assert len({str(skeleton) for skeleton in skeletons}) == 60
    assert [s.cost for s in skeletons] == sorted(s.cost for s in skeletons)
    prefixes = {}
    for skeleton in skeletons:
        assert (
            first_fault(task, [(action.name, action.args) for action in skeleton.actions]) is None
        )
        known, moves = set(task.objects()), ()
        for end, step in enumerate(skeleton.steps, start=1):
            if isinstance(step, StreamCall):
                assert known.issuperset(step.inputs)
                assert known.isdisjoint(step.outputs)
                known.update(step.outputs)
            else:
                assert known.issuperset(step.args)
                moves += ((step.name, *step.args[:2]),)
                assert prefixes.setdefault(moves, skeleton.steps[:end]) == skeleton.steps[:end]


def test_kitchen_finishes_one_body_before_the_next(tasks):
    recipe = "pick B table, place B sink, clean B sink, pick B sink, place B stove, cook B stove"
    expected = ", ".join(recipe.replace("B", f"b{i}") for i in range(6))
    assert str(top(tasks.kitchen(6), 1)[0]) == expected


@pytest.mark.parametrize("discs", [1, 3, 5])
def test_hanoi_takes_the_known_number_of_moves(tasks, discs):
    assert top(tasks.hanoi(discs), 1)[0].cost == 2 * (2**discs - 1)


def test_a_chain_of_detours_clears_the_blockers_in_order(tasks):
    chain = [Detour((None, f"b{i + 1}"), ("pick", f"b{i}", "tray")) for i in range(5)]
    [skeleton] = top(tasks.unpack(6), 1, *chain)
    assert [action.args[0] for action in skeleton.actions[::2]] == [
        f"b{i}" for i in range(5, -1, -1)
    ]
    assert (skeleton.cost, skeleton.detours) == (12, frozenset(chain))


def test_a_large_task_with_detours_needs_no_wide_search(tasks):
    task = tasks.unpack(22, [("On", f"b{i}", "xyz"[i % 3]) for i in range(8)], "wxyz")
    detours = frozenset(Detour((None, f"b{i + 10}"), ("pick", f"b{i}", "w")) for i in range(6))
    ticks = []
    assert next(SkeletonSpace(task, tick=lambda: ticks.append(1)).skeletons(detours)).cost == 28
    assert len(ticks) < 10_000


def test_a_blocker_that_could_end_in_the_hand_needs_no_wide_search(tasks):
    goal = [("HandEmpty",), *(("On", f"b{i}", "y") for i in range(10))]
    task = tasks.unpack(30, goal, "xy")
    # Placing b20 on y avoids the second detour's later action, so only the goal has b21 put down.
    detours = [Detour((None, "b20"), ("pick", "b0")), Detour((None, "b21"), ("place", "b20", "x"))]
    ticks = []
    space = SkeletonSpace(task, tick=lambda: ticks.append(1))
    assert next(space.skeletons(frozenset(detours))).cost == 24
    assert len(ticks) < 10_000


@pytest.mark.parametrize(
    "detours",
    [
        [Detour((None, "b1"), ("pick", "b2")), Detour((None, "b2"), ("pick", "b1"))],
        [Detour(("place", "b0", "nowhere"))],
    ],
)
def test_impossible_detours_give_no_skeleton(tasks, detours):
    assert top(tasks.unpack(22), 1, *detours) == []


def test_unknown_names_are_input_errors(tasks):
    with pytest.raises(InputError, match="Did you mean 'pick'"):
        top(tasks.unpack(1), 1, Detour(("pik", "b0")))
    with pytest.raises(InputError, match="Did you mean 'symk'"):
        SkeletonSpace(tasks.unpack(1), engine="simk")


@pytest.mark.parametrize(
    ("goal", "cause"),
    [
        ([("On", "b0", "goal"), ("On", "b1", "Moon")], r"reaches the goal \(on b1 Moon\)\."),
        ([("Graspable", "tray")], r"reaches the goal \(graspable tray\)\."),
        ([("On", "b0", "tray"), ("On", "b0", "goal")], r"\(on b0 tray\) and \(on b0 goal\) cannot"),
        (
            [("Holding", "b0"), ("On", "b5", "goal"), ("Holding", "b1")],
            r"goals \(holding b0\) and \(holding b1\) cannot",
        ),
    ],
)
def test_an_unsolvable_task_names_the_facts(tasks, goal, cause):
    with pytest.raises(Unsolvable, match=cause):
        top(tasks.unpack(22, goal), 1)


def test_iterators_are_independent_and_outlive_a_time_out(tasks):
    task = tasks.kitchen(2)
    expected = top(task, 5)
    budget = 0

    def tick():
        nonlocal budget
        budget -= 1
        if budget < 0:
            raise TimeoutError

    space = SkeletonSpace(task, tick=tick)
    for budget in (0, 50, 150):  # noqa: B007
        with pytest.raises(TimeoutError):
            list(space.skeletons())
    budget = 10**6
    pairs = islice(zip(space.skeletons(), space.skeletons(), strict=True), 5)
    assert list(pairs) == [(skeleton, skeleton) for skeleton in expected]


WALK = """(:predicates (Spot ?x) (Step ?x ?y) (At ?x) (Out) (Far) (Never))
          (:action leave :parameters (?x ?y) :precondition (and (At ?x) (Step ?x ?y) (not (Out)))
            :effect (and (At ?y) (not (At ?x)) (Out)))
          (:action go :parameters (?x ?y) :precondition (and (At ?x) (Step ?x ?y) (Out))
            :effect (and (At ?y) (not (At ?x)) (Far)))"""
STEP = """(:stream step :inputs (?x) :domain (Spot ?x)
            :outputs (?y) :certified (and (Spot ?y) (Step ?x ?y)))"""
HOME = [("Spot", "home"), ("At", "home")]


def test_recursive_streams_raise_the_level_without_bound(tasks):
    task = tasks.written(WALK, STEP, HOME, [("Far",)])
    skeletons = top(task, 5)
    assert [skeleton.cost for skeleton in skeletons] == [2, 3, 4, 5, 6]
    assert (
        first_fault(task, [(action.name, action.args) for action in skeletons[4].actions]) is None
    )


def test_recursive_streams_do_not_hide_an_unreachable_goal(tasks):
    with pytest.raises(Unsolvable, match=r"goal \(never\)"):
        top(tasks.written(WALK, STEP, HOME, [("Far",), ("Never",)]), 1)


def test_the_order_does_not_depend_on_the_hash_seed(tasks):
    program = """
import itertools, pickle, sys
from tamp_gym.symbolic import Detour, SkeletonSpace
detours = frozenset(Detour((None, b), ("pick", "b0")) for b in ("b1", "b2", "b3"))
skeletons = SkeletonSpace(pickle.load(sys.stdin.buffer)).skeletons(detours)
print([skeleton.steps for skeleton in itertools.islice(skeletons, 40)])
"""
    outputs = {
        subprocess.check_output(
            [sys.executable, "-c", program],
            input=pickle.dumps(tasks.unpack(4)),
            env=os.environ | {"PYTHONHASHSEED": seed},
        )
        for seed in ("1", "2")
    }
    assert len(outputs) == 1
