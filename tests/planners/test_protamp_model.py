"""PROTAMP-RRT's probabilities and its A*, against values worked by hand."""

import pytest

from tamp_gym.errors import InputError
from tamp_gym.planners.protamp import Constants
from tamp_gym.planners.protamp.astar import TooLarge, likeliest_path
from tamp_gym.planners.protamp.model import Model, Ratio
from tamp_gym.planners.unified.postures import Posture
from tamp_gym.planners.unified.space import ENVIRONMENT, Arrangement, Transfer

# A box at pose 0 is to go to pose 2. A panel stands at pose 1, or out of the way at pose 3.
START, CLEARED = Arrangement(frozenset({0, 1})), Arrangement(frozenset({0, 3}))
PICK = Transfer(Posture(0, 0, (), None))
PLACE = Transfer(Posture(2, 0, (), None), PICK.posture)


@pytest.fixture
def model():
    return Model(Constants())


def collide(model, action, culprits, times):
    for _ in range(times):
        model.collide(action, culprits)


def test_the_defaults_are_the_papers():
    assert Constants() == Constants((45, 50), (49, 50), (30, 50), 0.815, 0.1, 0.8, 0.3)


@pytest.mark.parametrize(
    "bad", [{"reset": (50, 30)}, {"environment": (0, 0)}, {"p_mult": 10}, {"postures": 0}]
)
def test_constants_that_would_stall_the_search_are_refused(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        Constants(**bad)


def test_the_environment_counts_in_every_state(model):
    assert model.probability(START, PICK) == 45 / 50
    collide(model, PICK, [ENVIRONMENT], 10)
    assert model.probability(START, PICK) == model.probability(CLEARED, PICK) == 45 / 60
    model.advance(START, PICK)
    assert model.probability(CLEARED, PICK) == 46 / 61
    assert model.among_objects(START, PICK) == 1
    assert model.probability(START.after(PICK), PLACE) == 45 / 50


def test_a_body_counts_only_where_it_stood(model):
    model.collide(PICK, [1])
    assert model.among_objects(START, PICK) == 49 / 50
    collide(model, PICK, [0, 1, ENVIRONMENT], 20)
    assert model.probability(START, PICK) == pytest.approx(45 / 70 * 49 / 69 * 49 / 70)
    assert model.probability(CLEARED, PICK) == pytest.approx(45 / 70 * 49 / 69)

    model.advance(CLEARED, PICK)  # That says nothing of the panel at pose 1.
    assert model.probability(START, PICK) == pytest.approx(46 / 71 * 50 / 70 * 49 / 70)


@pytest.mark.parametrize(
    ("before", "after"),
    [((45, 200), (30, 50)), ((45, 76), (30, 50)), ((45, 75), (46, 76)), ((44, 74), (45, 75))],
)
def test_a_success_resets_only_a_ratio_that_is_still_under_three_fifths(before, after):
    ratio = Ratio(*before)
    ratio.increase(Constants().reset)
    assert ratio == Ratio(*after)


def test_the_reset_restores_both_kinds_of_probability(model):
    collide(model, PICK, [1, ENVIRONMENT], 400)
    assert model.probability(START, PICK) == pytest.approx(45 / 450 * 49 / 449)
    model.advance(START, PICK)
    model.collide(PICK, [1])
    assert model.probability(START, PICK) == pytest.approx(30 / 50 * 30 / 51)


def test_a_solved_state_is_certain_and_clears_the_environment(model):
    collide(model, PICK, [0, ENVIRONMENT], 11)
    model.set_solved(START, PICK)
    assert model.probability(START, PICK) == model.among_objects(START, PICK) == 1
    assert model.probability(CLEARED, PICK) == 49 / 60


def test_a_blocked_sub_goal_is_impossible_while_the_culprit_stays(model):
    model.forbid(PLACE, [1])
    other_pick = Transfer(Posture(0, 0, (), None))
    same_end = Transfer(PLACE.posture, other_pick.posture)
    assert model.probability(START.after(PICK), PLACE) == 0
    assert model.probability(START.after(other_pick), same_end) == 0
    assert model.probability(CLEARED.after(PICK), PLACE) == 45 / 50


def test_a_plans_probability_is_the_product_along_its_states(model):
    plan = [(START, PICK), (START.after(PICK), PLACE)]
    assert model.of_plan(plan) == pytest.approx(0.81)
    model.set_solved(START, PICK)
    collide(model, PLACE, [1], 49)
    assert model.of_plan(plan) == pytest.approx(0.9 * 49 / 98)
    assert model.of_plan([(CLEARED, PICK), (CLEARED.after(PICK), PLACE)]) == pytest.approx(0.9)


GRAPH = {
    "start": {"goal": 0.5, "a": 0.9, "b": 0.7, "c": 0.3},
    "a": {"goal": 0.6, "b": 0.9},
    "b": {"goal": 0.8},
    "c": {"goal": 1.0},
}


def astar(graph=GRAPH, p_h=0.815, **limits):
    """The path, the states that were expanded, and those that were given a place in the queue."""
    expanded, seen = [], set()

    def successors(state):
        expanded.append(state)
        return [(chance, after, after) for after, chance in graph.get(state, {}).items()]

    def unmet(state):
        seen.add(state)
        return int(state != "goal")

    return likeliest_path("start", successors, unmet, p_h, **limits), expanded, seen


def test_astar_takes_the_likeliest_path_and_not_the_shortest():
    # 0.9 * 0.9 * 0.8 = 0.648 beats 0.7 * 0.8, 0.9 * 0.6, 0.5 and 0.3.
    assert astar()[:2] == (["a", "b", "goal"], ["start", "a", "b"])


def test_astar_orders_states_by_probability_times_the_heuristic():
    # F(a) = 0.9 * P_H passes the direct path's 0.5 at P_H = 0.556.
    assert astar(p_h=0.55)[:2] == (["goal"], ["start"])
    assert astar(p_h=0.56)[:2] == (["a", "goal"], ["start", "a"])


def test_the_bound_prunes_what_cannot_beat_the_previous_plan():
    assert "c" in astar()[2]
    assert astar(bound=0.6) == (["a", "b", "goal"], ["start", "a", "b"], {"start", *"ab", "goal"})
    assert astar(bound=0.65)[0] is None


def test_astar_takes_no_impossible_edge_and_keeps_to_its_memory():
    assert astar({"start": {"goal": 0.0}})[0] is None
    with pytest.raises(TooLarge):
        astar(limit=3)
