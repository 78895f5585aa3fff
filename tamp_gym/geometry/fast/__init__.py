"""The default back end: Numba kernels for any URDF arm."""

from tamp_gym.geometry.fast.backend import FastGeometry

__all__ = ["FastGeometry"]
