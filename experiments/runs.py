"""A benchmark's folder: settings.json, and runs.jsonl with a line for each run."""

import json
import os
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from tamp_gym.errors import InputError
from tamp_gym.files import PathLike, read_text, write_text

VERSION = 1


@dataclass(frozen=True)
class Run:
    task: str
    planner: str
    prior: str
    seed: int
    status: str
    """A result's status, "invalid" for a plan that the verifier refused, "crashed" or "hung"."""
    seconds: float
    """A run that crashed or hung is charged the whole time-out, and its counts are 0."""
    rollouts: int
    transitions: int
    skeletons: int
    cost: float | None
    verify_seconds: float
    reason: str
    configurations: int = 0
    symbolic_states: int = 0
    actions: int | None = None
    """The length of the plan, if there is one."""
    checkpoint: str | None = None
    """The SHA-256 of the prior's file, if it has one."""
    versions: dict[str, str] = field(default_factory=dict, hash=False)
    """Of tamp-gym, python, numpy, numba and pybullet, where the run was made."""
    hardware: str = ""


def read_runs(folder: PathLike) -> tuple[dict[str, Any], list[Run]]:
    """A folder's settings and its runs so far. It writes nothing, so `bench` may be running."""
    settings, file = Path(folder) / "settings.json", Path(folder) / "runs.jsonl"
    if not settings.exists():
        raise InputError(f"{folder} has no settings.json: name the --out of 'tamp-gym bench'.")
    lines = enumerate(_whole_lines(file), 1)
    return (
        _versioned(read_text(settings), str(settings)),
        [_run(line, f"{file}, line {number}") for number, line in lines if line.strip()],
    )


class RunFolder:
    """Holds runs of one back end and one time-out, so that any two can be compared."""

    def __init__(self, path: PathLike, geometry: str, timeout: float) -> None:
        self._file, settings = Path(path) / "runs.jsonl", Path(path) / "settings.json"
        wanted = {"version": VERSION, "geometry": geometry, "timeout": timeout}
        if settings.exists():
            found = _versioned(read_text(settings), str(settings))
            if found != wanted:
                raise InputError(f"{path} has runs made with {found}, not {wanted}. Use another.")
        elif self._file.exists():
            raise InputError(f"{path} has a runs.jsonl but no settings.json. Use another folder.")
        else:
            write_text(settings, json.dumps(wanted) + "\n")

    def runs(self) -> list[Run]:
        """The runs so far. A last line that a kill cut short is taken off the file."""
        _, runs = read_runs(self._file.parent)
        whole = "".join(line + "\n" for line in _whole_lines(self._file))
        if self._file.exists() and whole.encode() != self._file.read_bytes():
            write_text(self._file, whole)
        return runs

    def append(self, run: Run) -> None:
        with self._file.open("ab") as file:
            file.write(json.dumps({"version": VERSION, **asdict(run)}).encode() + b"\n")
            file.flush()
            os.fsync(file.fileno())


def _whole_lines(file: Path) -> list[str]:
    """All but a last line that is still being written, or that a kill cut short."""
    *lines, last = (read_text(file) if file.exists() else "").split("\n")
    try:
        json.loads(last)
    except json.JSONDecodeError:
        return lines
    return [*lines, last]


def _run(line: str, where: str) -> Run:
    fields = _versioned(line, where)
    del fields["version"]
    try:
        return Run(**fields)
    except TypeError as error:
        raise InputError(f"{where}: not a benchmark run ({error}).") from error


def _versioned(text: str, where: str) -> dict[str, Any]:
    try:
        value = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"{where}: not valid JSON ({error.msg}).") from error
    if not isinstance(value, dict):
        raise InputError(f"{where}: not a JSON object.")
    if (version := value.get("version")) != VERSION:
        raise InputError(f"{where}: this release reads version {VERSION}, not {version!r}.")
    return value
