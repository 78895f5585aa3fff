"""Replaying a plan in PyBullet, from its scene alone and with neither geometry back end."""

from tamp_gym.plans.verifier.replay import verify

__all__ = ["verify"]
