"""Drawing states and plans on the CPU, with no display. Pillow is imported on first use."""

from tamp_gym.plans.pictures.camera import Camera, draw_state
from tamp_gym.plans.pictures.gif import save_gif

__all__ = ["Camera", "draw_state", "save_gif"]
