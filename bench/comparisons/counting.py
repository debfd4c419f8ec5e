"""Counting 100 frames a state, against deeptime's sparse counting on one core.

Ruelle reads a .npy file as it counts, while deeptime is handed the array. Ruelle merges its ranks'
counts only as it makes a model, so its whole command, from that file to a saved model, is also
timed against deeptime's way to a transition matrix in memory.
"""

import itertools
import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from harness.case import Case, Matrix, load_matrix
from harness.programs import import_peer
from harness.report import Result
from harness.timing import time_best

SEED = 1
WALK_FRAMES = 10
LAPS = 10
MEMORY_SLACK = 1.05
TOLERANCE = 1e-14


def sample_lap(chain: Matrix) -> NDArray[np.int32]:
    """A short walk from every state, end to end."""
    random = np.random.default_rng(SEED)
    states = chain.shape[0]
    cumulative = np.cumsum(chain.data)  # rows sum to 1, so row i covers i ... i + 1
    walks = np.empty((states, WALK_FRAMES), dtype=np.int32)
    walks[:, 0] = np.arange(states)
    for frame in range(1, WALK_FRAMES):
        here = walks[:, frame - 1]
        entry = np.searchsorted(cumulative, here + random.random(states))
        entry = entry.clip(chain.indptr[here], chain.indptr[here + 1] - 1)
        walks[:, frame] = chain.indices[entry]
    return walks.ravel()


def closed_tour(lap: NDArray[np.int32], laps: int) -> NDArray[np.int32]:
    """It ends where it starts, so any number of laps holds the same pairs."""
    return np.concatenate([lap] * laps + [lap[:1]])


def run_ruelle(case: Case, frames: NDArray[np.int32], ranks: int) -> tuple[Any, Matrix]:
    trajectory, counts = case.scratch / "frames.npy", case.scratch / "counted.npz"
    np.save(trajectory, frames)
    run = replace(case.programs, ranks=ranks).probe("counting", trajectory, counts)
    return run, load_matrix(counts)


def run_command(case: Case, frames: NDArray[np.int32]) -> tuple[float, Matrix]:
    """Each run writes a new file, so that none waits for the last one's to be deleted."""
    trajectory, chain = case.scratch / "frames.npy", case.scratch / "chain.npz"
    models = (case.scratch / f"counted{run}.h5" for run in itertools.count())

    def build() -> Path:
        model = next(models)
        case.programs.ruelle("build", trajectory, "--lag", "1", "-o", model)
        return model

    np.save(trajectory, frames)
    os.sync()  # or else the model would queue behind the frames on its way to the disk
    seconds, model = time_best(build)
    case.programs.ruelle("export", model, "-o", chain)
    return seconds, load_matrix(chain)


def compare_memory(case: Case, lap: NDArray[np.int32]) -> Result:
    """On one rank: of several, each would meet only part of the pairs in a single lap."""
    short, short_counts = run_ruelle(case, closed_tour(lap, 1), ranks=1)
    full, counts = run_ruelle(case, closed_tour(lap, LAPS), ranks=1)
    same_pairs = (LAPS * short_counts != counts).nnz == 0
    return Result(
        "counting memory",
        passed=same_pairs and full["peak_bytes"] <= MEMORY_SLACK * short["peak_bytes"],
        check=f"peak on one rank: {short['peak_bytes'] / 1e6:.0f} MB for a tenth of the frames, "
        f"{full['peak_bytes'] / 1e6:.0f} MB for all",
    )


def compare(case: Case) -> Iterator[Result]:
    deeptime = import_peer("deeptime.markov.tools.estimation")
    lap = sample_lap(case.chain)
    frames = closed_tour(lap, LAPS)
    ours, counts = run_ruelle(case, frames, case.programs.ranks)
    command_seconds, chain = run_command(case, frames)

    counting_seconds, theirs = time_best(lambda: deeptime.count_matrix(frames, 1))
    model_seconds, their_chain = time_best(
        lambda: deeptime.transition_matrix(deeptime.largest_connected_submatrix(theirs))
    )

    wrong = (counts != theirs).nnz
    check = f"{wrong} of {theirs.nnz} counts differ, from {len(frames):.0e} frames"
    seconds = ours["counting_seconds"]
    yield Result("counting", wrong == 0, check, seconds, "deeptime's counts", counting_seconds)
    error = float(abs(chain - their_chain).max())
    yield Result(
        "counting to model",
        passed=error <= TOLERANCE,
        check=f"P differs by {error:.1e}; the whole command, from file to file",
        seconds=command_seconds,
        peer="deeptime's P",
        peer_seconds=counting_seconds + model_seconds,
    )
    yield compare_memory(case, lap)
