"""What a search asks of a learned or hand-written sampler."""

from typing import Protocol, runtime_checkable

from tamp_gym.mdp.observation import Observation
from tamp_gym.world import Array


@runtime_checkable
class Prior(Protocol):
    """Says which bindings to try first. It cannot rule one out: some draws stay uniform."""

    def weights(self, observation: Observation, candidates: Array) -> Array | None:
        """A weight of zero or more for each row of `candidates`, or None for no opinion.

        A row is a point of the decision's unit cube, or holds one of its options. Candidates are
        tried with odds in proportion to their weights. If even the largest is far below 1, the
        search takes the state for a poor one and leaves it sooner.
        """
