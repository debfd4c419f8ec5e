"""The peak memory of whole commands: the largest of four ranks against a single rank."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from comparisons.counting import closed_tour, sample_lap
from harness.case import Case
from harness.report import Result

RANKS = 4
MOST_SHARE = 0.45


def compare(case: Case) -> Iterator[Result]:
    frames, model = case.scratch / "frames.npy", case.scratch / "built.h5"
    np.save(frames, closed_tour(sample_lap(case.chain), RANKS))  # each rank meets every pair
    saved, m, psi = case.experiment
    forcing = "-f", "step", "--steps", "4", "--order", "4"
    for task, command in (
        ("matrix", ("build", "--matrix", case.folder / "P.npz", "-o", model)),
        ("frames", ("build", frames, "--lag", "1", "-o", model)),
        ("response", ("response", saved, "-m", m, "-O", psi, *forcing)),
    ):
        alone, largest = (replace(case.programs, ranks=n).peak_bytes(*command) for n in (1, RANKS))
        yield Result(
            f"memory, {task}",
            passed=largest <= MOST_SHARE * alone,
            check=f"the largest of {RANKS} ranks takes {largest / 1e6:.0f} MB, "
            f"{largest / alone:.2f} of a single rank's {alone / 1e6:.0f} MB",
        )
