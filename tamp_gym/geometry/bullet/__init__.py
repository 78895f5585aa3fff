"""The geometry interface answered by PyBullet itself: the baseline for speed."""

from tamp_gym.geometry.bullet.backend import BulletGeometry

__all__ = ["BulletGeometry"]
