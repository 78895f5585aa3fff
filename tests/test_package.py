"""The package works once it is installed, away from the checkout."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
FOLDERS = ("tamp_gym", "checkpoints", "heuristics", "training", "experiments")
FILES = ("setup.cfg", "pyproject.toml", "README.md", "LICENSE")


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, check=False, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_learned_prior_solves_from_an_install(tmp_path, source):
    copy, site = tmp_path / "copy", tmp_path / "site"
    for name in FOLDERS:
        skip = shutil.ignore_patterns("__pycache__")
        shutil.copytree(ROOT / name, copy / name, symlinks=True, ignore=skip)
    for name in FILES:
        shutil.copy(ROOT / name, copy)

    pip, offline = (
        (sys.executable, "-m", "pip"),
        ("--no-deps", "--no-build-isolation", "--no-index"),
    )
    if source == "wheel":
        run(*pip, "wheel", *offline, "--wheel-dir", tmp_path, copy)
        (requirement,) = tmp_path.glob("*.whl")
    else:
        identity = ("-c", "user.name=test", "-c", "user.email=test@example.invalid")
        for arguments in (("init",), ("add", "."), (*identity, "commit", "-m", "test")):
            run("git", *arguments, cwd=copy)
        requirement = f"git+{copy.as_uri()}"
    run(*pip, "install", *offline, "--target", site, requirement)
    shutil.rmtree(copy)

    assert {path.name for path in site.iterdir() if "-info" not in path.name} == {"bin", "tamp_gym"}
    away = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)}}
    assert str(site) in run(sys.executable, "-c", "import tamp_gym; print(tamp_gym)", **away)
    command = (site / "bin/tamp-gym", "solve", "GraspBlocked", "--prior", "learned", "--json")
    assert json.loads(run(*command, **away))["status"] == "solved"
