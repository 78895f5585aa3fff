"""Which tamp-gym this is."""

import configparser
import hashlib
import os
from functools import cache
from importlib import metadata
from pathlib import Path

PACKAGE = Path(__file__).parents[1]


@cache
def release() -> str:
    """Such as "0.1.0+3fa9c2d1". The hash tells apart two checkouts with one version number."""
    paths = (
        Path(folder, name)
        for folder, _, names in os.walk(PACKAGE, followlinks=True)
        for name in names
        if name.endswith((".py", ".pddl", ".urdf", ".safetensors"))
    )
    hashes = sorted(hashlib.sha256(path.read_bytes()).digest() for path in paths)
    return f"{_version()}+{hashlib.sha256(b''.join(hashes)).hexdigest()[:8]}"


def _version() -> str:
    try:
        return metadata.version("tamp-gym")
    except metadata.PackageNotFoundError:  # A checkout on PYTHONPATH.
        setup = configparser.ConfigParser()
        setup.read(PACKAGE.parent / "setup.cfg")
        return setup.get("metadata", "version", fallback="unknown")
