"""Plans: their file, their frames, their verifier and their pictures."""

from tamp_gym.plans.motion import Action, Grip, Motion, Move, Release
from tamp_gym.plans.pictures import Camera, draw_state, save_gif
from tamp_gym.plans.plan import Plan, load_plan
from tamp_gym.plans.verifier import verify
from tamp_gym.world.bullet import spawn

__all__ = [
    "Action", "Camera", "Grip", "Motion", "Move", "Plan", "Release", "draw_state", "load_plan",
    "save_gif", "spawn", "verify",
]  # fmt: skip
