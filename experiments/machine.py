"""What a figure was measured on."""

import platform
import re
from pathlib import Path

from tamp_gym.parallel import core_count


def machine() -> str:
    """Such as "2 cores of AMD EPYC, Linux, Python 3.11.7"."""
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.+)", info.read_text()) if info.exists() else None
    processor = model[1] if model else platform.machine()
    software = f"{platform.system()}, Python {platform.python_version()}"
    return f"{core_count()} cores of {processor}, {software}"
