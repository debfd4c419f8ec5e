"""A response step: order 4 against the same recurrence in PETSc, order 1 against one product."""

from collections.abc import Iterator

import numpy as np

from harness.case import Case, worst
from harness.petsc_file import write_operands
from harness.report import Result, duration

WAYS = ("MatMult", "MatMatMult")
TOLERANCE = 1e-6  # the highest order is a small difference of large terms


def disagreement(ours: list[float], theirs: list[float]) -> float:
    """The largest relative difference in any order that Ruelle gave."""
    reference = np.array(theirs[: len(ours)])
    return float(np.max(np.abs(ours - reference) / np.abs(reference)))


def share_of_stated(run: dict[str, list[float]], theirs: list[float]) -> float:
    """The largest difference in any order, over the error that single precision stated for it."""
    return float(np.max(np.abs(np.subtract(run["readings"], theirs)) / run["errors"]))


def compare(case: Case) -> Iterator[Result]:
    case.programs.require_petsc()
    steps = int(np.clip(10**7 // case.states, 20, 500))
    forcing = 1 + np.sin(0.3 * np.arange(steps))
    forcing_file = case.scratch / "forcing.npy"
    np.save(forcing_file, forcing)
    operands = case.chain.T, case.perturbation.T, case.nu, case.centred_psi, forcing

    ours = case.programs.probe("step", *case.experiment, forcing_file)
    theirs = case.programs.petsc("step", write_operands(case.scratch / "petsc.bin", *operands))

    faster, slower = sorted(WAYS, key=lambda way: theirs[way]["seconds"])
    slower_time = duration(theirs[slower]["seconds"])
    for order, peer, peer_seconds in (
        (4, f"PETSc {faster} ({slower}: {slower_time})", theirs[faster]["seconds"]),
        (1, "one PETSc MatMult", theirs["product_seconds"]),
    ):
        run = ours[f"order{order}"]
        error = worst(disagreement(run["readings"], theirs[way]["readings"]) for way in WAYS)
        yield Result(
            f"step, order {order}",
            passed=error <= TOLERANCE,
            check=f"responses differ by {error:.0e} after {steps} steps",
            seconds=run["seconds"],
            peer=peer,
            peer_seconds=peer_seconds,
        )

    single = ours["single"]
    share = worst(share_of_stated(single, theirs[way]["readings"]) for way in WAYS)
    error = disagreement(single["readings"], theirs[faster]["readings"])
    yield Result(
        "step, order 4, single precision",
        passed=share <= 1,
        check=f"responses differ by {error:.0e}, and by {share:.0e} of the stated error",
        seconds=single["seconds"],
        peer=f"PETSc {faster}, in double",
        peer_seconds=theirs[faster]["seconds"],
    )
