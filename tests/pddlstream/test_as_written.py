"""What the Python side of real problems has in it."""

import pytest

from tamp_gym.pddlstream import (
    DEBUG,
    TOTAL_COST,
    And,
    Equal,
    Exists,
    ForAll,
    Imply,
    Not,
    Or,
    from_sampler,
    from_test,
)

DOMAIN = """(:constants cup) (:predicates (Has ?x))
  (:action take :parameters (?x) :precondition (and (Found ?x) (not (Broken ?x)))
    :effect (and (Has ?x) (increase (total-cost) (Weight ?x))))"""
STREAMS = """(:stream find :outputs (?x) :certified (Found ?x))
  (:predicate (Broken ?x) (Found ?x)) (:function (Weight ?x) (Found ?x))"""
ANYTHING = Exists(["?x"], ("Has", "?x"))
PLAIN = {"broken": lambda x: False, "weight": lambda x: 1}


def test_spare_keys_in_either_map_are_ignored(written, solve):
    stream_map = PLAIN | {"find": from_sampler(lambda: ("cup",)), "find2": print, "solver": None}
    problem = written(DOMAIN, [], ANYTHING, STREAMS, stream_map, {"cups": "cup"})
    assert solve(problem).plan.actions == (("take", ("cup",)),)


def test_debug_stands_in_for_every_stream(written, solve):
    plan = solve(written(DOMAIN, [], ANYTHING, STREAMS, DEBUG)).plan
    assert (plan.actions, plan.cost) == ((("take", ("#x-1",)),), 0)


@pytest.mark.parametrize(("attempts", "status"), [(2, "unsolvable"), (3, "solved")])
def test_a_sampler_is_called_for_each_attempt(written, solve, attempts, status):
    draws = iter([None, None, ("pen",)])
    stream_map = PLAIN | {"find": from_sampler(lambda: next(draws), attempts)}
    assert solve(written(DOMAIN, [], ANYTHING, STREAMS, stream_map)).status == status


def test_goals_and_facts_are_built_by_their_usual_names(written, solve):
    init = [Equal((TOTAL_COST,), 0), *(("Found", x) for x in "abc")]
    all_but_a = ForAll(["?x"], Imply(("Found", "?x"), Or(Equal("?x", "a"), ("Has", "?x"))))
    stream_map = PLAIN | {"find": from_sampler(print, 0)}
    plan = solve(written(DOMAIN, init, And(all_but_a, Not(("Has", "a"))), STREAMS, stream_map)).plan
    assert sorted(args for _, args in plan.actions) == [("b",), ("c",)]


def test_a_roadmap_does_not_take_a_skeleton_for_each_edge(written, solve):
    domain = """(:predicates (At ?x)) (:action hop :parameters (?x ?y)
      :precondition (and (At ?x) (Near ?x ?y)) :effect (and (At ?y) (not (At ?x))))"""
    streams = (
        "(:stream near :inputs (?x ?y) :domain (and (Stone ?x) (Stone ?y)) :cert (Near ?x ?y))"
    )
    init = [("At", 0), *(("Stone", x) for x in range(25))]
    result = solve(
        written(domain, init, ("At", 24), streams, {"near": from_test(lambda x, y: y == x + 1)})
    )
    assert [args for _, args in result.plan.actions] == [(x, x + 1) for x in range(24)]
    assert result.stats.skeletons < 50
