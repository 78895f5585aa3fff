"""eTAMP to the letter of Ren, Chalvatzaki and Peters, "Extended tree search for robot task and
motion planning": Algorithms 2 and 3, with Eq. 5 and 6."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import islice

from tamp_gym.mdp import Binding, BindingMDP, Reward, State
from tamp_gym.planners.etamp.root import Branch, Root
from tamp_gym.planners.proposals import Proposals
from tamp_gym.planners.search import Search

ALPHA = 0.26
K_BATCH = 50
SESSION = 2500
"""Rollouts in a session. The paper's is 250 s, in which its program does at most this many."""


def pw_test(visits: int, alpha: float = ALPHA) -> bool:
    """Whether a node gets a new child on this visit (Eq. 6)."""
    return math.floor(visits**alpha) > math.floor((visits - 1) ** alpha)


@dataclass(slots=True, eq=False)
class Node:
    """A decision node has a `state`. A transition node has none, and its children are outcomes."""

    state: State | None = None
    binding: Binding | None = None
    proposals: Proposals | None = None
    children: list["Node"] = field(default_factory=list)
    visits: int = 0
    total_reward: float = 0.0

    def ucb1(self, parent_visits: int) -> float:
        if self.visits == 0:
            return math.inf
        return self.total_reward / self.visits + math.sqrt(
            2 * math.log(parent_visits) / self.visits
        )

    def best_child(self) -> "Node":
        return max(self.children, key=lambda child: child.ucb1(self.visits + 1))


class PaperBranch(Branch):
    def __init__(self, search: Search, mdp: BindingMDP) -> None:
        super().__init__(search, mdp)
        self.top = Node()
        """The transition node of the steps before the first decision."""

    def rollout(self) -> Sequence[State]:
        path, states = [self.top], list[State]()
        while True:
            node = self._outcome(path[-1], states[-1] if states else None)
            assert node.state is not None
            path.append(node)
            states.append(node.state)
            if self.mdp.is_over(node.state):
                break
            path.append(self._transition(node, node.state))
        reward = self.search.value(self.mdp, states[-1])
        for node in path:
            node.visits += 1
            node.total_reward += reward
        return states

    def graft(self, states: Sequence[State]) -> None:
        parent = self.top
        for state in states:
            if state.bindings:
                parent.children.append(Node(binding=state.bindings[-1]))
                parent = parent.children[0]
            parent.children.append(Node(state))
            parent = parent.children[0]

    def _transition(self, node: Node, state: State) -> Node:
        """At a decision node: a new binding, or the best of those tried."""
        if _widens(node):
            node.proposals = node.proposals or Proposals(self.search, self.mdp, state, spread=False)
            if (binding := node.proposals.draw()) is not None:
                node.children.append(Node(binding=binding))
        return node.best_child()

    def _outcome(self, node: Node, state: State | None) -> Node:
        """At a transition node: a new outcome, or the best of those met."""
        if _widens(node):
            step = self.search.simulate(self.mdp, state, node.binding, len(node.children))
            node.children.append(Node(step.after))
        return node.best_child()


def _widens(node: Node) -> bool:
    # A grafted child stands in for the one that the first visit would make.
    return pw_test(node.visits + 1) and (node.visits > 0 or not node.children)


def etamp_paper(search: Search) -> None:
    search.reward = Reward(motion_on_failure=True)
    root, skeletons = Root(search, PaperBranch), search.skeletons()
    while True:
        for skeleton in islice(skeletons, K_BATCH):
            root.offer(skeleton)
        for _ in range(SESSION):
            visits = search.rollouts + 1
            if pw_test(visits) and (extra := next(skeletons, None)):
                root.offer(extra)
            root.visit(max(root.branches, key=lambda branch: branch.top.ucb1(visits)))
