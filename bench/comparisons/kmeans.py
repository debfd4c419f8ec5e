"""The whole `ruelle discretize` command against scikit-learn's fit alone, on as many cores.

The points do not come from the chain: they are as many as it has states.
"""

import re
from collections.abc import Iterator
from functools import partial

import numpy as np

from harness.case import Case, Vector
from harness.programs import import_peer
from harness.report import Result
from harness.timing import time_best

CELLS = 500
WORST_QUALITY = 1.02  # Ruelle's mean squared distance over the peer's


def lorenz_points(case: Case) -> Vector:
    path, runs = case.scratch / "lorenz.npz", 64
    frames = str(case.states // runs)
    case.programs.ruelle("simulate", "lorenz", "--runs", str(runs), "--frames", frames, "-o", path)
    with np.load(path) as arrays:
        return np.concatenate(list(arrays.values()))


def clumps(case: Case) -> Vector:
    """Overlapping Gaussians in 20 dimensions, shuffled, where bounds on distances help least."""
    random = np.random.default_rng(0)
    count = case.states // 4
    middles = 2 * random.normal(size=(30, 20))
    return middles[random.integers(len(middles), size=count)] + random.normal(size=(count, 20))


def compare(case: Case) -> Iterator[Result]:
    cluster, threads = import_peer("sklearn.cluster"), import_peer("threadpoolctl")
    source, states = case.scratch / "points.npy", case.scratch / "states.npy"
    for name, points, flags, peer in (
        ("3-D", lorenz_points(case), (), cluster.KMeans),
        ("20-D", clumps(case), (), cluster.KMeans),
        ("tree", lorenz_points(case), ("--bisecting",), cluster.BisectingKMeans),
    ):
        np.save(source, points)
        command = "discretize", source, "--kmeans", str(CELLS), *flags, "-o", states
        seconds, notes = time_best(partial(case.programs.ruelle, *command))
        ours = float(re.findall(r"mean squared distance of (\S+)", notes)[0])
        with threads.threadpool_limits(case.programs.ranks):
            estimator = peer(CELLS, n_init=1, random_state=0)
            peer_seconds, fit = time_best(partial(estimator.fit, points))
        theirs = fit.inertia_ / len(points)
        yield Result(
            f"k-means, {name}",
            passed=ours <= WORST_QUALITY * theirs,
            check=f"{len(points)} points; mean squared distance {ours:.4g}, the peer's {theirs:.4g}",
            seconds=seconds,
            peer=f"scikit-learn {peer.__name__}",
            peer_seconds=peer_seconds,
        )
