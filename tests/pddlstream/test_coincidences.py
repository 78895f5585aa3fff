"""Streams that give objects which are known already, and the domains that calls must keep to."""

import itertools

import pytest

from tamp_gym.pddlstream import from_fn, from_gen_fn, from_test

USE = """(:predicates (Done))
  (:action use :parameters (?x) :precondition (and {}) :effect (and (Done) {}))"""


def counting(start, step):
    return from_gen_fn(lambda: ((n,) for n in itertools.count(start, step)))


def test_a_stream_may_give_the_object_that_the_goal_names(written, solve):
    domain = """(:predicates (At ?n))
      (:action step :parameters (?n ?m) :precondition (and (At ?n) (Next ?n ?m))
        :effect (and (At ?m) (not (At ?n))))"""
    streams = """(:stream next :inputs (?n) :domain (Number ?n)
                   :outputs (?m) :certified (and (Number ?m) (Next ?n ?m)))"""
    stream_map = {"next": from_fn(lambda n: (n + 1,))}
    problem = written(domain, [("At", 0), ("Number", 0)], ("At", 4), streams, stream_map)
    assert [args for _, args in solve(problem).plan.actions] == [(n, n + 1) for n in range(4)]


@pytest.mark.parametrize(("other", "value"), [("Triple", 6), ("Listed", 8)])
def test_an_output_may_equal_another_streams_or_an_initial_object(written, solve, other, value):
    streams = """(:stream twos :outputs (?x) :certified (Even ?x))
                 (:stream threes :outputs (?x) :certified (Triple ?x))"""
    domain = USE.format(f"(Even ?x) ({other} ?x)", "").replace("(Done)", "(Done) (Listed ?x)", 1)
    stream_map = {"twos": counting(2, 2), "threes": counting(3, 3)}
    problem = written(domain, [("Listed", 8)], ("Done",), streams, stream_map)
    assert solve(problem).plan.actions == (("use", (value,)),)


def test_what_a_rule_makes_of_a_test_may_be_false(written, solve):
    streams = """(:stream hot :inputs (?x) :domain (Pan ?x) :certified (Hot ?x))
                 (:rule :inputs (?x) :domain (Hot ?x) :certified (Risky ?x))"""
    domain, init = USE.format("(Pan ?x) (not (Risky ?x))", ""), [("Pan", 1), ("Pan", 2)]
    problem = written(domain, init, ("Done",), streams, {"hot": from_test(lambda x: x == 1)})
    assert solve(problem).plan.actions == (("use", (2,)),)


def test_a_function_has_no_value_where_a_test_denies_its_domain(written, solve):
    streams = """(:stream sold :inputs (?x) :domain (Item ?x) :certified (Sold ?x))
                 (:function (Price ?x) (Sold ?x))"""
    domain = USE.format("(Item ?x)", "(increase (total-cost) (Price ?x))")
    prices = {"tea": 3}
    stream_map = {"sold": from_test(prices.__contains__), "price": prices.__getitem__}
    plan = solve(
        written(domain, [("Item", "air"), ("Item", "tea")], ("Done",), streams, stream_map)
    ).plan
    assert (plan.actions, plan.cost) == ((("use", ("tea",)),), 3)


def test_a_stream_is_called_only_within_its_domain(written, solve):
    streams = """(:stream numbers :outputs (?x) :certified (Number ?x))
      (:stream threes :outputs (?x) :certified (Triple ?x))
      (:stream third :inputs (?x) :domain (and (Number ?x) (Triple ?x))
        :outputs (?y) :certified (Third ?y))"""
    asked = []

    def third(x):
        asked.append(x)
        return (x / 3,) if x > 3 else None

    stream_map = {"numbers": counting(3, 1), "threes": counting(3, 3), "third": from_fn(third)}
    plan = solve(written(USE.format("(Third ?x)", ""), [], ("Done",), streams, stream_map)).plan
    assert {x % 3 for x in asked} == {0}
    assert plan.actions == (("use", (2,)),)
