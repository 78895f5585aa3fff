import math

import numpy as np
import pytest

import tamp_gym
from tamp_gym.geometry import make_geometry
from tamp_gym.manipulation import contacts, grasps, placements
from tamp_gym.mdp import Context
from tamp_gym.planners.search import Search, Settings
from tamp_gym.planners.unified import ConfigurationSampler, Tree, contact_action, plan_to
from tamp_gym.planners.unified.approach import Approach


def grown(name):
    problem = tamp_gym.make_problem(name, seed=1000)
    search = Search(problem, make_geometry("fast", problem.scene), None, Settings(timeout=60))
    return search, Tree(search, "start"), ConfigurationSampler(problem.scene, search.rng)


@pytest.mark.parametrize("name", ["Unpack2", "GraspOpen"])
def test_extensions_start_at_the_nearest_node_and_are_counted(name):
    search, tree, sample = grown(name)
    mode, nodes, blocked = tree.root.mode, [tree.root], 0
    for _ in range(200):
        target = sample(mode.world)
        near = mode.nearest(target)
        assert near == min(nodes, key=lambda node: math.dist(node.q, target))
        node, obstacles, _ = tree.extend(near, target, 1.5)
        assert (node is None) == bool(obstacles)
        blocked += node is None
        if node:
            assert math.dist(node.q, near.q) == pytest.approx(min(1.5, math.dist(near.q, target)))
            assert node.edge() == (near, None)
            assert node.q[-1] == tree.root.q[-1]
            nodes.append(node)
    assert 0 < blocked < 200
    assert (search.configurations, search.transitions) == (len(nodes), 200)


def test_an_approach_tries_each_node_once_and_the_nearest_first():
    _, tree, _ = grown("Unpack2")
    turn = np.eye(len(tree.root.q))[0]
    approach = Approach(tree.root.mode, tree.root.q + turn)
    far, near = (tree.extend(tree.root, tree.root.q + angle * turn).node for angle in (-0.5, 0.5))
    assert [approach.next_node(), approach.next_node()] == [near, tree.root]
    new = tree.extend(near, tree.root.q + 0.1 * turn).node
    assert [approach.next_node() for _ in range(3)] == [new, far, None]


def test_a_branch_becomes_a_plan_that_verifies():
    search, tree, sample = grown("Unpack2")
    scene, node = search.problem.scene, tree.root
    for state, (body, region) in enumerate(
        [("body2", None), ("body2", "goal"), ("body1", None), ("body1", "goal")]
    ):
        context = Context(scene, search.geometry, node.world, search.rng)
        (grasp,), pose = grasps.sample_grasp(context, body), node.world.poses[scene.index(body)]
        if region:
            (pose,) = placements.sample_placement(context, body, region, (state / 3, 0.2, 0.5))
        (contact,) = contacts.inverse_kinematics(context, body, pose, grasp, node.q)
        mode, goal = node.mode, contact.before[0].path[0]
        while not (step := tree.extend(mode.nearest(goal), goal, 1.0)).arrived:
            target = sample(mode.world)
            tree.extend(mode.nearest(target), target, 1.0)
        node = tree.act(step.node, contact_action(contact, body, region), state, contact.world)

    plan = plan_to(search.problem, node)
    tamp_gym.verify(plan)
    assert str(plan.actions[3]) == "place(body1, goal)"
    assert search.symbolic_states == 5
