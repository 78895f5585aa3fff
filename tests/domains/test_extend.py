import traceback

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.spaces import Box, Discrete, MultiBinary

import tamp_gym
from tamp_gym.domains import Failure, extend, register_task
from tamp_gym.symbolic import parse_domain
from tamp_gym.symbolic.merging import merged, spliced

DOMAIN = """; A dial (with no body)
(define (domain dial)
  (:predicates (Setting ?s) (Right ?s) (Open) (HandEmpty))
  (:action Dial :parameters (?s) :precondition (and (Right ?s) (HandEmpty)) :effect (Open)))
"""
STREAMS = """(define (stream dial)
  (:stream Choose :outputs (?s) :certified (Setting ?s))
  (:stream test :inputs (?s) :domain (Setting ?s) :certified (Right ?s)))
"""


def choose(context, binding):
    return (binding,)


@pytest.fixture
def dial(tmp_path):
    def build(seed=0, domain=DOMAIN, space=None, **changes):
        (tmp_path / "d.pddl").write_text(domain, "utf-16")
        (tmp_path / "s.pddl").write_text(STREAMS)
        options = {
            "functions": {"CHOOSE": choose, "test": lambda context, setting: setting == 12},
            "decisions": {"choose": space or Discrete(5, start=10)},
            "goal": [("Open",)],
        }
        base = tamp_gym.make_problem("Transfer1", seed)
        return extend(base, tmp_path / "d.pddl", tmp_path / "s.pddl", **options | changes)

    return build


def test_a_discrete_decision_about_no_body(dial):
    register_task("Dial", dial)
    env = gym.make("TampGym/Dial-v0", obs_mode="dict", action_mode="discrete").unwrapped
    env.reset(seed=1)
    for action in tamp_gym.solve(env, prior="learned").bindings:
        if str(env.decision) == "choose":
            assert env.action_masks().sum() == 5
            chosen = action
        *_, info = env.step(action)
    assert (chosen, info["is_success"]) == (2, True)
    tamp_gym.verify(env.plan)


def test_a_box_is_scaled_and_a_full_turn_is_an_angle(dial):
    space = Box(np.float32([[2, 0]]), np.float32([[6, 2 * np.pi]]))
    problem = dial(space=space)
    sampler = problem.samplers["choose"]
    assert sampler.decision(problem.scene).periodic == (False, True)
    (member,) = sampler.sample(None, binding=(0.25, 1.0))
    assert member in space
    assert member.ravel() == pytest.approx((3, 2 * np.pi))


def test_a_failure_keeps_its_reason(dial):
    functions = {"choose": choose, "test": lambda context, setting: Failure("it is stuck")}
    result = tamp_gym.solve(dial(functions=functions), timeout=1)
    assert result.plan is None
    assert "it is stuck" in result.reason


def test_an_error_in_a_stream_keeps_its_traceback_and_names_the_stream(dial):
    def broken(context, setting):
        return 1 / 0

    with pytest.raises(
        tamp_gym.StreamError, match="stream 'test' raised ZeroDivisionError"
    ) as caught:
        tamp_gym.solve(dial(functions={"choose": choose, "test": broken}))
    assert "return 1 / 0" in "".join(traceback.format_exception(caught.value))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"functions": {"choose": choose}}, r"s\.pddl.*stream 'test' has no"),
        ({"functions": {"chose": choose}}, "Did you mean 'choose'"),
        ({"functions": {"choose": 3, "test": choose}}, "needs a function"),
        ({"functions": {"choose": lambda context, binding: 1, "test": choose}}, "a tuple of 1"),
        ({"effects": {"dail": choose}}, "Did you mean 'dial'"),
        ({"space": MultiBinary(2)}, "bounded Box"),
        ({"space": Box(0, np.inf, (1,))}, "bounded Box"),
        ({"goal": [("Opn",)]}, "Did you mean 'open'"),
        ({"domain": DOMAIN.replace("(Right ?s) (Hand", "(Right) (Hand")}, r"d\.pddl, line 4"),
        ({"domain": DOMAIN[:-2]}, r"d\.pddl, line 2.*never closed"),
    ],
)
def test_mistakes_are_named(dial, changes, message):
    with pytest.raises(tamp_gym.InputError, match=message):
        tamp_gym.solve(dial(**changes))


@pytest.mark.parametrize(("name", "message"), [("Kitchen3", "built-in"), ("my task", "a word")])
def test_bad_names(dial, name, message):
    with pytest.raises(tamp_gym.InputError, match=message):
        register_task(name, dial)


def test_an_env_refuses_layouts_whose_facts_differ(dial):
    register_task("Fickle", lambda seed: dial(seed, init=[("Open",)] * (seed == 7)))
    with pytest.raises(tamp_gym.InputError, match="layouts 0 and 7 of Fickle differ"):
        gym.make("TampGym/Fickle-v0").reset(seed=7)


def test_an_action_with_an_old_name_replaces_the_old_one():
    base = tamp_gym.make_problem("Unpack2").task.domain
    own = "(define (domain d) (:action PICK :parameters () :effect (HandEmpty)))"
    domain = parse_domain(merged(base.text, own))
    assert {a.name: len(a.parameters) for a in domain.actions} == {"pick": 0, "place": 6}
    assert domain.predicates == base.predicates


def test_a_spliced_domain_keeps_the_order_of_the_base_and_one_list_of_predicates():
    base = tamp_gym.make_problem("Unpack2").task.domain
    own = """(define (domain d) (:predicates (Waved))
      (:action wave :parameters () :effect (Waved))
      (:action pick :parameters () :effect (HandEmpty)))"""
    domain = parse_domain(spliced(base.text, own))
    actions = [(action.name, len(action.parameters)) for action in domain.actions]
    assert actions == [("pick", 0), ("place", 6), ("wave", 0)]
    assert list(domain.predicates) == [*base.predicates, "waved"]
    assert domain.text.count(":predicates") == 1
