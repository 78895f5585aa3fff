"""A benchmark's folder: settings.json, and runs.jsonl with a line for each run."""

import json
import os
from dataclasses import asdict, dataclass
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
    """A result's status, or "invalid" for a plan that the verifier refused."""
    seconds: float
    rollouts: int
    transitions: int
    skeletons: int
    cost: float | None
    verify_seconds: float
    reason: str
    configurations: int = 0
    symbolic_states: int = 0


class RunFolder:
    """Holds runs of one back end and one time-out, so that any two can be compared."""

    def __init__(self, path: PathLike, geometry: str, timeout: float) -> None:
        self._file, settings = Path(path) / "runs.jsonl", Path(path) / "settings.json"
        wanted = {"version": VERSION, "geometry": geometry, "timeout": timeout}
        if settings.exists():
            found = _parsed(read_text(settings), str(settings))
            if found != wanted:
                raise InputError(f"{path} has runs made with {found}, not {wanted}. Use another.")
        elif self._file.exists():
            raise InputError(f"{path} has a runs.jsonl but no settings.json. Use another folder.")
        else:
            write_text(settings, json.dumps(wanted) + "\n")

    def runs(self) -> list[Run]:
        """The runs so far. A last line that a kill cut short is taken off the file."""
        if not self._file.exists():
            return []
        text = read_text(self._file)
        *lines, last = text.split("\n")
        if last.rstrip().endswith("}"):
            lines.append(last)
        runs = [self._run(line, number) for number, line in enumerate(lines, 1) if line.strip()]
        clean = "".join(line + "\n" for line in lines).encode()
        if clean != self._file.read_bytes():
            write_text(self._file, clean.decode())
        return runs

    def append(self, run: Run) -> None:
        with self._file.open("ab") as file:
            file.write(json.dumps({"version": VERSION, **asdict(run)}).encode() + b"\n")
            file.flush()
            os.fsync(file.fileno())

    def _run(self, line: str, number: int) -> Run:
        where = f"{self._file}, line {number}"
        fields = _parsed(line, where)
        if (version := fields.pop("version", None)) != VERSION:
            raise InputError(f"{where}: this release reads version {VERSION}, not {version!r}.")
        try:
            return Run(**fields)
        except TypeError as error:
            raise InputError(f"{where}: not a benchmark run ({error}).") from error


def _parsed(text: str, where: str) -> dict[str, Any]:
    try:
        value = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"{where}: not valid JSON ({error.msg}).") from error
    if not isinstance(value, dict):
        raise InputError(f"{where}: not a JSON object.")
    return value
