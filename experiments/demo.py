"""Compare search with and without the learned priors, verify every plan, and draw one."""

import sys
from pathlib import Path

from tqdm import tqdm

import tamp_gym
from tamp_gym.experiments.bench import Benchmark, run_job
from tamp_gym.experiments.summary import summary
from tamp_gym.plans import save_gif

# The shipped weights were trained on seeds from 1,000,000 up.
SUITES = (
    Benchmark(("GraspBlocked",), priors=("uniform", "learned"), seeds=tuple(range(30))),
    Benchmark(("Unpack3",), seeds=tuple(range(5))),
)
GIF = Path("out/demo.gif")


def main() -> int:
    for suite in SUITES:
        suite.prepare()
    jobs = [job for suite in SUITES for job in suite.jobs()]
    runs = [run_job(job) for job in tqdm(jobs, "Solving and verifying", leave=False, disable=None)]
    verified = sum(run.status == "solved" for run in runs)
    print(f"{summary(runs)}\n\nPyBullet verified {verified} of {len(runs)} plans.", flush=True)

    plan = tamp_gym.solve(tamp_gym.make_problem("Unpack3")).plan
    if plan is None or verified < len(runs):
        return 1
    tamp_gym.verify(plan)
    save_gif(plan, GIF)
    print(f"Wrote {GIF}.")
    return 0


if __name__ == "__main__":
    sys.exit(main())
