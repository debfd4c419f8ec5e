"""A Green's function and a correlation response, against the bare products that they need.

A sparse product is one PETSc MatMult, and the dense one is NumPy's on all cores.
"""

from collections.abc import Iterator

import numpy as np

from harness.case import Case, Vector
from harness.petsc_file import write_operands
from harness.report import Result
from harness.timing import time_best

GREEN_LAGS = 200
CORRELATION_LAGS = 1000
TOLERANCE = 1e-8


def moved(case: Case, x: Vector, steps: int) -> Vector:
    for _ in range(steps):
        x = x @ case.chain
    return x


def sparse_product_seconds(case: Case) -> float:
    operands = case.chain.T, case.perturbation.T, case.nu, case.centred_psi, np.ones(20)
    run = case.programs.petsc("step", write_operands(case.scratch / "petsc.bin", *operands))
    return float(run["product_seconds"])


def dense_product_seconds(case: Case) -> float:
    left, right = np.ones((2, GREEN_LAGS, case.states))
    return time_best(lambda: left @ right.T)[0]


def measure(case: Case, probe: str, lags: int, want: float, peer: str, seconds: float) -> Result:
    run = case.programs.probe(probe, *case.experiment, str(lags))
    error = abs(run["value"] / want - 1)
    return Result(
        f"{probe}, {lags} lags",
        passed=error <= TOLERANCE,
        check=f"an entry is off by {error:.0e}; {run['peak_bytes'] / 1e9:.2f} GB on all ranks",
        seconds=run["seconds"],
        peer=peer,
        peer_seconds=seconds,
    )


def compare(case: Case) -> Iterator[Result]:
    case.programs.require_petsc()
    product = sparse_product_seconds(case)
    m, psi = case.perturbation, case.centred_psi

    green = psi @ moved(case, moved(case, case.nu @ m, 3) @ m, 5)
    needed = 3 * GREEN_LAGS * product + dense_product_seconds(case)
    yield measure(case, "green", GREEN_LAGS, green, "3 sparse products a lag, 1 dense", needed)

    # Each lag moves psi nu, its change through the steps and through nu, and kicks the first.
    weighted = case.psi * case.nu
    dynamics = sum(psi @ moved(case, moved(case, weighted, q) @ m, 4 - q) for q in range(5))
    needed = 4 * CORRELATION_LAGS * product
    yield measure(
        case, "correlation", CORRELATION_LAGS, dynamics, "4 sparse products a lag", needed
    )
