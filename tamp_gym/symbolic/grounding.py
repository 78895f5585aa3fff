"""Turning an optimistic expansion into a classical planning task."""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

from tamp_gym.symbolic.cases import Evaluator
from tamp_gym.symbolic.expansion import Expansion
from tamp_gym.symbolic.join import Row, Term, Tick
from tamp_gym.symbolic.limits import CASES, GROUNDINGS, TooLarge
from tamp_gym.symbolic.model import Junction
from tamp_gym.symbolic.rules import ActionRule
from tamp_gym.symbolic.strips import Operator, Owner, Strips


class GroundAction(NamedTuple):
    rule: ActionRule
    args: Row


@dataclass(frozen=True, slots=True)
class Grounding:
    """A classical task, and what its operators and bits stand for."""

    expansion: Expansion
    strips: Strips
    actions: list[GroundAction]
    facts: list[Row]
    static_goals: list[Row]
    """The goal facts that hold from the start or that streams certify. They have no bits."""


def ground(expansion: Expansion, tick: Tick) -> Grounding:
    task = expansion.task
    fluents = task.rules.fluents
    numbers: dict[Row, int] = {}

    def mask(facts: list[Row]) -> int:
        result = 0
        for fact in facts:
            result |= 1 << numbers.setdefault(fact, len(numbers))
        return result

    init = mask([f for name, facts in expansion.facts.items() if name in fluents for f in facts])
    goals: list[Row] = [task.canonical(fact) for fact in task.goal]
    static_goals = [f for f in goals if f[0] not in fluents and f in expansion.facts[f[0]]]
    goal = mask([fact for fact in goals if fact not in static_goals])
    goal_owners = {_owner(fact) for fact in goals}

    # The search tries operators in order, so this makes it take objects in the order of `init`.
    subjects = dict.fromkeys(_owner(task.canonical(fact)) for fact in task.init)
    rank = {subject: i for i, subject in enumerate(subjects)}
    actions = _ground_actions(expansion, tick)
    actions.sort(key=lambda action: rank.get(action.args[0] if action.args else None, len(rank)))

    operators = []
    for rule, args in actions:
        tick()
        adds, deletes = rule.adds.fill(args), rule.deletes.fill(args)
        requires, forbids = mask(rule.requires.fill(args)), mask(rule.forbids.fill(args))
        owner = _operator_owner(args, adds + deletes, goal_owners)
        operators.append(Operator(requires, forbids, mask(adds), mask(deletes), rule.weight, owner))

    if any(rule.action.conditions for rule in task.rules.actions):
        actions, operators = _split_by_case(expansion, actions, operators, numbers, tick)

    owned: defaultdict[Owner, int] = defaultdict(int)
    for fact, number in numbers.items():
        owned[_owner(fact)] |= 1 << number
    strips = Strips(len(numbers), operators, init, goal, dict(owned))
    return Grounding(expansion, strips, actions, list(numbers), static_goals)


def _split_by_case(
    expansion: Expansion, actions: list[GroundAction], operators: list[Operator],
    numbers: dict[Row, int], tick: Tick,
) -> tuple[list[GroundAction], list[Operator]]:  # fmt: skip
    """A copy of each operator for every case in which its action's formulas hold."""
    task = expansion.task

    def truth(fact: Row) -> bool | None:
        return None if fact in numbers else fact in expansion.facts[fact[0]]

    evaluator = Evaluator(task.domain, task.canonical(("", *task.objects()))[1:], truth, tick)
    split_actions, split_operators = [], []
    for ground_action, operator in zip(actions, operators, strict=True):
        action = ground_action.rule.action
        values = dict(zip(action.parameters, ground_action.args, strict=True))
        cases = evaluator.cases(Junction(True, action.conditions, action.place), values)
        for count, case in enumerate(cases):
            if count == CASES:
                raise action.place.error(f"the precondition splits into over {CASES:,} cases.")
            requires = operator.requires | sum(1 << numbers[f] for f in case if case[f])
            forbids = operator.forbids | sum(1 << numbers[f] for f in case if not case[f])
            if not requires & forbids:
                split_actions.append(ground_action)
                split_operators.append(operator._replace(requires=requires, forbids=forbids))
        if len(split_actions) > GROUNDINGS:
            raise TooLarge("ground actions")
    return split_actions, split_operators


def _ground_actions(expansion: Expansion, tick: Tick) -> list[GroundAction]:
    """The actions whose static preconditions hold, joined until no new fluent is reachable."""
    all_rules = expansion.task.rules
    table: defaultdict[Term, dict[Row, object]] = defaultdict(dict)
    for predicate, facts in expansion.facts.items():
        table[predicate].update(facts)
    actions: list[GroundAction] = []
    seen = set()
    rules = list(all_rules.actions)
    repeated = [rule for rule in rules if rule.joins_fluents]
    while rules:
        count = len(actions)
        for rule in rules:
            for args in rule.arguments.matches(table, tick):
                tick()
                if (key := (rule.action.name, args)) in seen:
                    continue
                seen.add(key)
                if rule.static_signs and not _passes_static_tests(rule, args, expansion):
                    continue
                actions.append(GroundAction(rule, args))
                if repeated:
                    for fact in rule.adds.fill(args):
                        table[fact[0]][fact] = None
            if len(actions) > GROUNDINGS:
                raise TooLarge("ground actions")
        rules = repeated if len(actions) > count else []
    return actions


def _passes_static_tests(rule: ActionRule, args: Row, expansion: Expansion) -> bool:
    for fact, positive in zip(rule.static_tests.fill(args), rule.static_signs, strict=True):
        if fact[0] != "=":
            holds = fact in expansion.facts[fact[0]]
        elif expansion.folded and fact[1] == fact[2] and isinstance(fact[1], int):
            continue  # A folded object stands for many, which may be equal or not.
        else:
            holds = fact[1] == fact[2]
        if holds != positive:
            return False
    return True


def _owner(fact: Row) -> Owner:
    return fact[1] if len(fact) > 1 else None


def _operator_owner(args: Row, effects: list[Row], goal_owners: set[Owner]) -> Owner:
    """The first argument with a goal whose facts the action changes, or else the first argument.

    The heuristic counts an operator's weight for its owner only, and always taking the first
    argument would blind it to a domain with actions such as (pick ?arm ?body).
    """
    for arg in args:
        if arg in goal_owners and arg in map(_owner, effects):
            return arg
    return args[0] if args else None
