"""Scene files: a user's own problem, in YAML."""

from tamp_gym.scenes.scene_file import SceneFile, load_problem, read_scene

__all__ = ["SceneFile", "load_problem", "read_scene"]
