"""Random rollouts from the start, with no tree: the measure of what a tree is worth."""

from tamp_gym.mdp import BindingMDP
from tamp_gym.planners.proposals import UNIFORM_EVERY, Proposals
from tamp_gym.planners.search import Search


def shooting(search: Search) -> None:
    """Rollout n takes one of the square root of n cheapest skeletons, with odds near 1 / rank."""
    skeletons = search.skeletons()
    mdps: list[BindingMDP] = []
    while True:
        if len(mdps) ** 2 <= search.rollouts and (skeleton := next(skeletons, None)):
            mdps.append(search.mdp(skeleton))
        rank = int((len(mdps) + 1) ** search.rng.random())
        mdp, outcome = mdps[rank - 1], search.rollouts
        is_uniform = (search.rollouts + 1) % UNIFORM_EVERY == 0
        state = search.simulate(mdp, None, None, outcome).after
        while not mdp.is_over(state):
            binding = Proposals(search, mdp, state, spread=False, uniform=is_uniform).draw()
            state = search.simulate(mdp, state, binding, outcome).after
        search.end_rollout(mdp, state)
