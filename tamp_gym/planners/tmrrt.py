"""TM-RRT (Caccavale and Finzi, 2022), as Saccuti et al. describe it.

One RRT whose distance also counts the difference between two symbolic states. It has no task
planner: random symbolic states pull the tree about, as random configurations do.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

from tamp_gym.planners.search import Search
from tamp_gym.planners.unified import ConfigurationSampler, Node, Tree, plan_to
from tamp_gym.planners.unified.approach import Approach
from tamp_gym.planners.unified.space import Arrangement, PoseSpace, Transfer
from tamp_gym.world import Array

_Item = TypeVar("_Item")


@dataclass(frozen=True, slots=True)
class Constants:
    weight: float = 5.0
    """What one object/pose pair of difference counts for, in radians."""
    p_goal_state: float = 0.3
    """The share of symbolic samples that meet the goal."""
    p_goal: float = 0.3
    """The share of extensions that head for an action's sub-goal."""
    step: float = 1.0
    """The longest extension in joint space."""
    postures: int = 2
    """Solutions of inverse kinematics drawn at first, for each hold at each pose."""
    patience: int = 2000
    """The extensions after which more postures are drawn. The wait then doubles."""


_DEFAULTS = Constants()


def distance(
    q: Array, standing: frozenset[int], other_q: Array, other: frozenset[int], weight: float
) -> float:
    """The way in joint space, and `weight` for each object/pose pair that only one state has."""
    return math.dist(q.tolist(), other_q.tolist()) + weight * len(standing ^ other)


def nearest(
    tree: Tree[Arrangement], q: Array, standing: frozenset[int], weight: float
) -> tuple[Arrangement, Node]:
    """The node at the least `distance`, and its symbolic state."""
    least = math.inf
    for state in sorted(tree.modes, key=lambda state: len(state.standing ^ standing)):
        if weight * len(state.standing ^ standing) >= least:
            break
        node = tree.modes[state].nearest(q)
        if (length := distance(node.q, state.standing, q, standing, weight)) < least:
            least, found = length, (state, node)
    return found


def tmrrt(search: Search, constants: Constants = _DEFAULTS) -> None:
    _Tmrrt(search, constants).run()


class _Tmrrt:
    def __init__(self, search: Search, constants: Constants) -> None:
        self.search, self.constants = search, constants
        self.space = space = PoseSpace(search, constants.postures)
        space.add_given()
        self.tree = Tree(search, space.start)
        self.sample = ConfigurationSampler(search.problem.scene, search.rng)
        self.poses_of = {
            body: [index for index, pose in enumerate(space.poses) if pose.body == body]
            for body in space.places
        }
        self.approaches: dict[tuple[Arrangement, Transfer], Approach | None] = {}
        """None once an action is done, or is known to be blocked in that state."""

    def run(self) -> None:
        search, space, tree, constants = self.search, self.space, self.tree, self.constants
        state, node, patience = space.start, tree.root, constants.patience
        while not (node and space.is_goal(state)):
            if search.transitions >= patience:
                space.draw_more_postures(range(len(space.poses)))
                patience *= 2
            wanted, q = self.random_state(), self.sample(tree.root.mode.world)
            state, near = nearest(tree, q, wanted, constants.weight)
            if search.rng.random() < constants.p_goal and (action := self.action(state, wanted)):
                if reached := self.head_for(state, action):
                    state, node = state.after(action), reached
            else:
                arm = search.problem.scene.robot.arm
                q[arm.stop :] = near.q[arm.stop :]
                tree.extend(near, q, constants.step)
        search.finish(plan_to(search.problem, node))

    def random_state(self) -> frozenset[int]:
        """A pose for each body, but for one that is perhaps in the hand."""
        goal, rng = self.space.goal, self.search.rng
        if rng.random() < self.constants.p_goal_state:
            held, regions = goal.holding, dict(goal.on)
        else:
            held, regions = self.choice(list(self.poses_of)) if rng.random() < 0.5 else None, {}
        standing = []
        for body, poses in self.poses_of.items():
            if body in regions:
                poses = [pose for pose in poses if self.space.poses[pose].region == regions[body]]
            if body != held:
                standing.append(self.choice(poses))
        return frozenset(standing)

    def action(self, state: Arrangement, wanted: frozenset[int]) -> Transfer | None:
        """One of the open actions that leave the least difference from `wanted`."""
        space, picked = self.space, state.picked
        if picked is None:
            actions = [pick for pose in sorted(state.standing) for pick in space.picks(pose)]
        else:
            poses = (p for p in space.places[space.poses[picked.pose].body] if p != picked.pose)
            actions = [place for pose in poses for place in space.placings(picked, pose)]
        actions = [action for action in actions if self.approaches.get((state, action), True)]
        # A pick helps if its pose is not wanted, and a place if it is.
        helpful = [each for each in actions if (each.posture.pose in wanted) == bool(picked)]
        return self.choice(helpful or actions) if actions else None

    def head_for(self, state: Arrangement, action: Transfer) -> Node | None:
        """Extend towards the action's sub-goal, and give the node after it if that is reached."""
        key, step = (state, action), self.constants.step
        if key not in self.approaches:
            is_free = not self.space.obstacles(state, action)
            mode, step = self.tree.modes[state], math.inf
            self.approaches[key] = Approach(mode, action.sub_goal) if is_free else None
        approach = self.approaches[key]
        if approach is None or (near := approach.next_node()) is None:
            return None
        node, _, arrived = self.tree.extend(near, approach.goal, step)
        if node is None or not arrived:
            return None
        self.approaches[key] = None
        return self.space.perform(self.tree, node, state, action)

    def choice(self, items: Sequence[_Item]) -> _Item:
        return items[int(self.search.rng.random() * len(items))]
