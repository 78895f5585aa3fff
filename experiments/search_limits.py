"""How the search behaves when it runs long: its memory, its pace, its time-out, its plans' cost."""

import argparse
import resource
import sys
import time
from itertools import pairwise
from statistics import median

import tamp_gym
from tamp_gym.experiments.machine import machine
from tamp_gym.files import write_text
from tamp_gym.geometry import GEOMETRIES, make_geometry
from tamp_gym.planners import BINDING_PLANNERS, Settings, Transition, run_planner
from tamp_gym.tables import markdown

ROLLOUTS, WINDOW = 100_000, 10_000
MOMENTS = (0.03, 0.1, 0.3, 1.0, 2.0)


def peak_megabytes() -> float:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (2**20 if sys.platform == "darwin" else 2**10)


def one_solve() -> str:
    tamp_gym.solve(tamp_gym.make_problem("Unpack3"))
    imported = "was" if "torch" in sys.modules else "was not"
    peak = peak_megabytes()
    return f"After one solve of Unpack3 the peak was {peak:.0f} MB, and torch {imported} imported."


def long_search(task: str) -> tuple[str, ...]:
    problem, ends = tamp_gym.make_problem(task), [time.perf_counter()]

    def note_end(step: Transition) -> None:
        if step.mdp.is_over(step.after):
            ends.append(time.perf_counter())

    settings = Settings(timeout=3600, rollouts=ROLLOUTS, anytime=True, listener=note_end)
    run_planner("etamp", problem, make_geometry("fast", problem.scene), None, settings)
    windows = [end - start for start, end in pairwise(ends[::WINDOW])]
    seconds = ", ".join(f"{window:.1f}" for window in windows)
    return task, seconds, f"{windows[-1] / windows[0]:.2f}", f"{peak_megabytes():.0f}"


def overrun(planner: str) -> tuple[str, ...]:
    problems = [tamp_gym.make_problem(task) for task in ("Kitchen6", "Hanoi4", "Regrasp")]
    worst = (
        max(
            tamp_gym.solve(p, planner, geometry=g, timeout=0.5, anytime=True).stats.seconds
            for p in problems
        )
        for g in GEOMETRIES
    )
    return planner, *(f"{1000 * (seconds - 0.5):.0f}" for seconds in worst)


def falling_cost(task: str) -> tuple[str, ...]:
    problems = (tamp_gym.make_problem(task, seed) for seed in range(5))
    results = (tamp_gym.solve(p, timeout=MOMENTS[-1], anytime=True) for p in problems)
    histories = [result.stats.improvements for result in results]
    columns = [[history[0][1] for history in histories]]
    columns += [
        [
            next((cost for when, cost in reversed(h) if when <= moment), float("inf"))
            for h in histories
        ]
        for moment in MOMENTS
    ]
    return task, *(f"{median(costs):.1f}".replace("inf", "no plan") for costs in columns)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", default="experiments/results/search_limits.md")
    out = parser.parse_args().out
    pace = ("Task", f"Seconds for each {WINDOW:,} in turn", "Last over first", "Peak MB")
    page = [
        "# Long searches",
        f"Written by `python -m tamp_gym.experiments.search_limits` on {machine()}.",
        "## Memory and pace",
        f"{one_solve()} Then, in the same process, {ROLLOUTS:,} rollouts in anytime mode:",
        markdown(pace, [long_search("Kitchen6")]),
        "## Time-outs",
        "The most milliseconds past a time-out of 0.5 s, on Kitchen6, Hanoi4 and Regrasp.",
        markdown(("Planner", *GEOMETRIES), map(overrun, BINDING_PLANNERS)),
        "## Anytime search",
        "The median cost of the best plan so far, over seeds 0 to 4.",
        markdown(
            ("Task", "First plan", *(f"{moment:g} s" for moment in MOMENTS)),
            map(falling_cost, ("GraspBlocked", "Unpack3", "Kitchen2")),
        ),
    ]
    write_text(out, "\n\n".join(page) + "\n")


if __name__ == "__main__":
    main()
