"""The reward of Ren, Chalvatzaki and Peters, "Extended tree search for robot TAMP", Eq. 5."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Reward:
    """`p_t * ((1 + bound) / horizon + p_m / (cost + 1)) + solved`."""

    p_t: float = 0.1
    p_m: float = 1.0
    motion_on_failure: bool = False
    """The paper's reading. It pays more for failing at once, with no motion, than failing late."""

    def __call__(self, bound: int, horizon: int, cost: float, solved: bool) -> float:
        """For an episode that bound `bound` of `horizon` decisions, with motions of this `cost`."""
        motion = self.p_m / (cost + 1) if solved or self.motion_on_failure else 0.0
        return self.p_t * ((1 + bound) / max(horizon, 1) + motion) + solved
