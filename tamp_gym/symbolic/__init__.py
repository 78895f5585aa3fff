"""PDDL and stream files, optimistic objects, top-k plans and skeletons. There is no geometry."""

from tamp_gym.symbolic.domain_file import parse_domain
from tamp_gym.symbolic.model import Domain, Fact, Streams
from tamp_gym.symbolic.replay import first_fault
from tamp_gym.symbolic.skeleton import ActionCall, Detour, Pattern, Skeleton, StreamCall
from tamp_gym.symbolic.space import SkeletonSpace, Unsolvable
from tamp_gym.symbolic.stream_file import parse_streams
from tamp_gym.symbolic.task import SymbolicTask

__all__ = [
    "ActionCall",
    "Detour",
    "Domain",
    "Fact",
    "Pattern",
    "Skeleton",
    "SkeletonSpace",
    "StreamCall",
    "Streams",
    "SymbolicTask",
    "Unsolvable",
    "first_fault",
    "parse_domain",
    "parse_streams",
]
