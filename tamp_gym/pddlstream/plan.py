"""The plan of a PDDLStream problem, with the record of stream calls that it is checked against."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from tamp_gym.pddlstream.task import StreamTask
from tamp_gym.symbolic.model import Fact, Stream


class Action(NamedTuple):
    name: str
    args: tuple[Any, ...]
    """The user's own values."""


class Record(NamedTuple):
    """A stream was called on these inputs and fluents, and gave these outputs: maybe none."""

    stream: Stream
    inputs: tuple[str, ...]
    fluents: frozenset[Fact]
    outputs: tuple[tuple[str, ...], ...]


@dataclass(frozen=True, eq=False)
class StreamPlan:
    """Making one checks nothing: `verify` does."""

    actions: tuple[Action, ...]
    cost: float
    task: StreamTask = field(repr=False)
    records: tuple[Record, ...] = field(repr=False)
    numbers: Mapping[Fact, float] = field(repr=False)
    """The values of the cost functions."""
