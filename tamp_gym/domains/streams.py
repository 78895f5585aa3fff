"""A user's Python function as a stream of the binding MDP."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from gymnasium import Space, spaces

from tamp_gym.errors import InputError, StreamError
from tamp_gym.mdp import Binding, Context, Decision, Failure, Focus, Sampler
from tamp_gym.mdp.decision import MOST_COORDINATES, MOST_OPTIONS
from tamp_gym.plans import Motion, Move
from tamp_gym.world import Scene, WorldState, upright, yaw_of


@dataclass(frozen=True)
class OwnStream:
    """Checks what the function gives, and turns a binding into a member of its `space`."""

    name: str
    function: Callable[..., Any]
    outputs: int
    space: Space[Any] | None

    def __post_init__(self) -> None:
        space = self.space
        if not callable(self.function):
            raise InputError(f"the stream {self.name!r} needs a function, not {self.function!r}.")
        is_box = (
            isinstance(space, spaces.Box)
            and space.dtype in (np.float32, np.float64)
            and space.is_bounded()
            and 1 <= space.low.size <= MOST_COORDINATES
        )
        is_choice = isinstance(space, spaces.Discrete) and 2 <= space.n <= MOST_OPTIONS
        if not (space is None or is_box or is_choice):
            raise InputError(
                f"the decision {self.name!r} needs a bounded Box of 1 to {MOST_COORDINATES} "
                f"floats, or a Discrete of 2 to {MOST_OPTIONS}, not {space!r}."
            )

    def sampler(self) -> Sampler:
        if self.space is None:
            return Sampler(self.sample)
        return Sampler(self.sample, self.decision, _focus)

    def decision(self, scene: Scene, *inputs: str) -> Decision:
        """It is about the first input that is a body. A range of one full turn is an angle."""
        body = _subject(scene, inputs)
        if isinstance(self.space, spaces.Discrete):
            return Decision(self.name, body, options=tuple(range(self.space.n)))
        assert isinstance(self.space, spaces.Box)
        spans = (self.space.high - self.space.low).ravel().tolist()
        return Decision(self.name, body, periodic=tuple(abs(s - math.tau) < 1e-5 for s in spans))

    def sample(
        self, context: Context, *inputs: Any, binding: Binding | None = None
    ) -> tuple[Any, ...] | Failure:
        chosen = {} if binding is None else {"binding": self._member(binding)}
        try:
            answer = self.function(context, *inputs, **chosen)
        except Exception as error:
            raise StreamError(f"the stream {self.name!r} raised {error!r}") from error
        if isinstance(answer, Failure):
            return Failure(str(answer.reason), tuple(answer.obstacles))
        if not self.outputs and isinstance(answer, (bool, np.bool_)):
            answer = () if answer else None
        if answer is None:
            return Failure(f"{self.name} failed")
        if not isinstance(answer, (tuple, list)) or len(answer) != self.outputs:
            wanted = f"a tuple of {self.outputs}" if self.outputs else "a bool"
            raise InputError(
                f"the stream {self.name!r} must give {wanted}, a Failure or None, not {answer!r}."
            )
        return tuple(answer)

    def _member(self, binding: Binding) -> Any:
        space = self.space
        if isinstance(space, spaces.Discrete):
            return int(space.start + binding)
        assert isinstance(space, spaces.Box)
        point = space.low + np.reshape(binding, space.shape) * (space.high - space.low)
        return point.astype(space.dtype).clip(space.low, space.high)


def follow_moves(context: Context, *args: Any) -> tuple[WorldState, tuple[Motion, ...]]:
    """The effect of an action that follows each `Move` among its arguments, in turn."""
    moves = tuple(arg for arg in args if isinstance(arg, Move))
    return context.world.at(moves[-1].path[-1]) if moves else context.world, moves


def _subject(scene: Scene, inputs: tuple[Any, ...]) -> str:
    names = {body.name for body in scene.bodies}
    return next((name for name in inputs if isinstance(name, str) and name in names), "")


def _focus(scene: Scene, world: WorldState, *inputs: Any) -> Focus:
    if not (body := _subject(scene, inputs)):
        return Focus(np.eye(4))
    is_movable = scene.is_movable(body)
    pose = world.poses[scene.index(body)] if is_movable else scene.body(body).pose.matrix()
    x, y, z = pose[:3, 3]
    return Focus(upright(x, y, z, yaw_of(pose)))
