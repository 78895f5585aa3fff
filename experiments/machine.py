"""What a figure was measured on."""

import platform
import re
from functools import cache
from importlib.metadata import version
from pathlib import Path

from tamp_gym.parallel import core_count
from tamp_gym.parallel.release import release


def machine() -> str:
    """Such as "2 cores of AMD EPYC, Linux, Python 3.11.7"."""
    return f"{hardware()}, Python {platform.python_version()}"


@cache
def hardware() -> str:
    """Such as "2 cores of AMD EPYC, Linux"."""
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.+)", info.read_text()) if info.exists() else None
    processor = model[1] if model else platform.machine()
    return f"{core_count()} cores of {processor}, {platform.system()}"


@cache
def versions() -> dict[str, str]:
    libraries = {name: version(name) for name in ("numpy", "numba", "pybullet")}
    return {"tamp-gym": release(), "python": platform.python_version(), **libraries}
