"""Scene files: a user's own problem, in YAML."""

from tamp_gym.scenes.scene_file import load_problem, read_scene

__all__ = ["load_problem", "read_scene"]
