"""The example's task, with a stream that goes wrong on the seeds that $FAULTS names."""

import ctypes
import json
import os
import sys
import time
from pathlib import Path

import inspection

from tamp_gym.domains import register_task

FAULTS, sample_view, layout = json.loads(os.environ.get("FAULTS", "{}")), inspection.sample_view, {}


def stall():
    """Leave our id where the test looks, and spin in compiled code that holds the GIL."""
    if marker := os.environ.get("STALLED"):
        Path(marker + ".part").write_text(str(os.getpid()))
        Path(marker + ".part").replace(marker)
    ctypes.PyDLL(None).sleep(1000)


def faulty_view(context, body, binding):
    match FAULTS.get(str(layout["seed"])):
        case "raise":
            raise ZeroDivisionError(f"see {Path(__file__)}")
        case "exit":
            os._exit(3)
        case "segfault":
            ctypes.string_at(0)
        case "stall":
            stall()
        case "slow at first" if not layout.get("is_warm"):
            layout["is_warm"] = True
            time.sleep(1.5)
    if os.environ.get("NODE_NAME") == "second":
        stall()
    while "NODE_NAME" in os.environ and not Path(os.environ["STALLED"]).exists():
        time.sleep(0.1)  # So that the head leaves some runs to the second node.
    return sample_view(context, body, binding)


def make(seed):
    layout["seed"] = seed
    return inspection.make(seed)


def forbid_the_drivers_disk(event, arguments):
    path = Path(str(arguments[0])).absolute() if event == "open" else None
    if path and path.is_relative_to(os.environ["DRIVERS_DISK"]):
        raise FileNotFoundError(arguments[0])


if "NODE_NAME" in os.environ:
    sys.addaudithook(forbid_the_drivers_disk)
inspection.sample_view = faulty_view
register_task("Faulty", make)
