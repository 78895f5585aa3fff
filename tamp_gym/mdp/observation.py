"""What a policy or a prior sees of a state."""

from tamp_gym.mdp.binding import BindingMDP, State


class Observation:
    """The view of a state at which a decision is due."""

    def __init__(self, mdp: BindingMDP, state: State) -> None:
        self._mdp, self._state = mdp, state
        self.decision = mdp.decision(state)
