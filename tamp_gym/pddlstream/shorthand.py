"""The names under which PDDLStream's users build facts and goals. Each gives a plain tuple."""

from collections.abc import Sequence
from typing import Any

Expression = tuple[Any, ...]
TOTAL_COST = "total-cost"


def And(*parts: Sequence[Any]) -> Expression:
    return ("and", *parts)


def Or(*parts: Sequence[Any]) -> Expression:
    return ("or", *parts)


def Not(part: Sequence[Any]) -> Expression:
    return ("not", part)


def Imply(premise: Sequence[Any], conclusion: Sequence[Any]) -> Expression:
    return ("imply", premise, conclusion)


def Exists(variables: Sequence[str], body: Sequence[Any]) -> Expression:
    return ("exists", variables, body)


def ForAll(variables: Sequence[str], body: Sequence[Any]) -> Expression:
    return ("forall", variables, body)


def Equal(left: Any, right: Any) -> Expression:
    return ("=", left, right)
