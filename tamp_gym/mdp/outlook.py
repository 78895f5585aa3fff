"""What the rest of a skeleton holds for the body that a decision is about."""

from typing import NamedTuple

from tamp_gym.symbolic import ActionCall, Skeleton


class Handling(NamedTuple):
    """A pick, which has no region, or a place."""

    position: int
    body: str
    region: str | None


class Outlook(NamedTuple):
    destinations: tuple[str, ...]
    """The regions that the body goes to, in order, after the one that it is being set down on."""
    company: int
    """How many bodies join it on the next region that it stands on, before it is picked again."""
    successor: str | None
    """The next other body to be picked."""


def handlings(skeleton: Skeleton) -> tuple[Handling, ...]:
    """The skeleton's actions called `pick` and `place`, whose arguments begin with the body."""
    return tuple(
        Handling(position, step.args[0], step.args[1] if step.name == "place" else None)
        for position, step in enumerate(skeleton.steps)
        if isinstance(step, ActionCall) and step.name in ("pick", "place")
    )


def outlook(handled: tuple[Handling, ...], position: int, body: str, is_held: bool) -> Outlook:
    """The outlook for `body` from the step at `position`."""
    ahead = [handling for handling in handled if handling.position > position]
    regions = tuple([h.region for h in ahead if h.body == body and h.region])
    successor = next((h.body for h in ahead if h.body != body), None)
    company, stands_on = 0, None
    for handling in ahead:
        if handling.body == body:
            if stands_on:
                break
            stands_on = handling.region
        elif stands_on and handling.region == stands_on:
            company += 1
    return Outlook(regions[is_held:], company, successor)
