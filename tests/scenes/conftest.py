import pytest

from tamp_gym.scenes import read_scene

PLAIN = """version: 1
robot: panda
fixed:
  table: {box: [0.6, 1.0, 0.04], at: [0.55, 0, -0.02]}
movable:
  can: {cylinder: {radius: 0.03, height: 0.1}, at: [0.5, -0.2, 0.05]}
  cube: {box: [0.05, 0.05, 0.05], at: [0.65, 0, 0.025]}
regions:
  tray: {surface: table, size: [0.2, 0.2], at: [0.5, 0.25]}
goal:
  can: tray
"""


@pytest.fixture
def edited(tmp_path):
    """Reads a plain scene, with each text in the arguments replaced by the one after it."""

    def read(*changes):
        text = PLAIN
        for old, new in zip(changes[::2], changes[1::2], strict=True):
            assert old in text
            text = text.replace(old, new)
        (tmp_path / "scene.yaml").write_text(text, encoding="utf-8")
        return read_scene(tmp_path / "scene.yaml")

    return read
