"""Random problems with few objects, against calling every stream and searching every state."""

import itertools
import random

from tamp_gym.pddlstream import from_gen_fn, from_test

VALUES = range(4)
STREAMS = """(:stream source :outputs (?x) :certified (A ?x))
  (:stream step :inputs (?x) :domain (A ?x) :outputs (?y) :certified (and (R ?x ?y) (B ?y)))
  (:stream check :inputs (?x) :domain (B ?x) :certified (T ?x))"""
NEEDS = ["A x", "A y", "B y", "R x y", "R y x", "T y", "F x", "F y", "G x", "G y"]
# A test's negation comes with its domain, or it would be true until the domain was certified.
NEEDS += ["B y,not T y", "not F y", "not G x", "not = x y", "= x y"]
EFFECTS = ["F x", "F y", "G x", "G y", "not F x", "not G y"]


def literals(texts):
    return [
        (w[0] != "not", *w[w[0] == "not" :]) for w in map(str.split, ",".join(texts).split(","))
    ]


def pddl(parts):
    atoms = [(sign, f"({name} ?{' ?'.join(terms)})") for sign, name, *terms in parts]
    return f"(and {' '.join(atom if sign else f'(not {atom})' for sign, atom in atoms)})"


def successor(state, action, x, y):
    needs, effects = (
        [(sign, (name, *map({"x": x, "y": y}.get, terms))) for sign, name, *terms in parts]
        for parts in action
    )
    if all((fact in state) == sign for sign, fact in needs):
        return state - {f for sign, f in effects if not sign} | {f for sign, f in effects if sign}
    return None


def test_plans_and_proofs_agree_with_brute_force(written, solve):
    outcomes = set()
    for seed in range(80):
        rng = random.Random(seed)
        sources, passing = rng.sample(VALUES, 2), rng.sample(VALUES, 2)
        steps = {x: rng.sample(VALUES, rng.randint(0, 2)) for x in VALUES}
        actions = [(literals(rng.sample(NEEDS, 3)), literals(rng.sample(EFFECTS, 2))) for _ in "ab"]
        init, wanted = [("F", 0), ("A", 1)], rng.choice(VALUES)
        domain = "(:predicates (F ?x) (G ?x))" + "".join(
            f"(:action {name} :parameters (?x ?y) :precondition {pddl(needs)} :effect {pddl(then)})"
            for name, (needs, then) in zip("ab", actions, strict=True)
        )
        stream_map = {
            "source": from_gen_fn(lambda sources=sources: zip(sources)),
            "step": from_gen_fn(lambda x, steps=steps: zip(steps[x])),
            "check": from_test(passing.__contains__),
        }
        result = solve(written(domain, init, ("G", wanted), STREAMS, stream_map))

        facts = {*init, *(("A", x) for x in sources), *(("=", x, x) for x in VALUES)}
        for x in (1, *sources):
            for y in steps[x]:
                facts |= {("R", x, y), ("B", y), *([("T", y)] if y in passing else [])}
        objects = {wanted, *(f[1] for f in facts if f[0] != "=")}
        states = [frozenset(facts)]
        for state in states:
            for move in itertools.product(actions, objects, objects):
                if (after := successor(state, *move)) and after not in states:
                    states.append(after)
        is_solvable = any(("G", wanted) in state for state in states)
        assert result.status == ("solved" if is_solvable else "unsolvable"), seed
        if is_solvable:
            state = states[0]
            for name, args in result.plan.actions:
                state = successor(state, actions["ab".index(name)], *args)
            assert ("G", wanted) in state, seed
        outcomes.add(result.status)
    assert outcomes == {"solved", "unsolvable"}
