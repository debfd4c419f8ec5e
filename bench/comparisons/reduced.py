"""The engines for long forcings against the full one: their errors, their times, and the choice.

A long run is the whole command, from matrix files to its table, counted in order-4 steps of PETSc.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from comparisons.step import WAYS
from harness.case import Case, Vector
from harness.petsc_file import write_operands
from harness.programs import ProgramError
from harness.report import Result
from harness.timing import time_best, time_once

HIGHEST_ORDER = 4
LIMITS = np.array([1e-5, 1e-5, 1e-5**0.5, 1e-5**0.5])
COMPARED_STEPS = 3000
LONG_STEPS = 10**6
WITNESSED_STEPS = 600  # past those that the reduced engine checks by itself
PETSC_STEPS = 20
CHOICE_STEPS = 2000, 200_000
CANCELLED = 1e-9  # of order 1, below which a higher order is 0 by a symmetry


def forcings(steps: int) -> dict[str, Vector]:
    """The chirp's frequency rises evenly in logarithm, from half a turn in the run to one a step."""
    time = np.arange(steps)
    return {
        "chirp": np.sin(np.cumsum(np.pi * float(steps) ** (time / steps - 1))),
        "square": np.sign(np.sin(6 * np.pi * (time + 0.5) / steps)),
        "white": np.random.default_rng(0).normal(size=steps),
    }


def mixed_forcing(steps: int) -> Vector:
    return np.asarray(np.sum(list(forcings(steps).values()), axis=0))


@dataclass(frozen=True)
class Run:
    seconds: float
    orders: Vector  # a column for each
    notes: str


def respond(case: Case, forcing: Vector, order: int, engine: str) -> Run:
    source, table = case.scratch / "forcing.npy", case.scratch / "response.csv"
    np.save(source, forcing)
    command = "response", *case.files, "-f", source, "--order", str(order), "--engine", engine
    timer = time_best if case.states * len(forcing) < 10**9 else time_once
    seconds, notes = timer(lambda: case.programs.ruelle(*command, "-o", table))
    return Run(seconds, np.loadtxt(table, delimiter=",", skiprows=1)[:, 1:], notes)


def listed(values: Vector) -> str:
    return " ".join(f"{value:.0e}" for value in values)


def judge(run: Run, want: Vector) -> tuple[bool, str]:
    """Compares as many steps as both runs have, against the errors that the run has stated."""
    order = run.orders.shape[1]
    peaks = np.abs(run.orders).max(0)
    scales = np.where(np.abs(want).max(0) < CANCELLED * np.abs(want[:, 0]).max(), peaks[0], peaks)
    errors = np.abs(run.orders[: len(want)] - want).max(0) / scales
    if "using the full engine" in run.notes:
        return bool(np.all(errors == 0)), "it took the full engine"
    stated = np.array(re.findall(r"is about (\S+) of its peak", run.notes), dtype=float)
    passed = len(stated) == order and np.all(errors <= stated) and np.all(errors <= LIMITS[:order])
    size = re.search(r"reduced to (\d+)", run.notes)
    how = f"{size[1]} vectors" if size else "a convolution"
    return bool(passed), f"{how}; errors {listed(errors)}, stated {listed(stated)}"


def compare_errors(case: Case) -> Iterator[Result]:
    for name, forcing in forcings(COMPARED_STEPS).items():
        full = respond(case, forcing, HIGHEST_ORDER, "full")
        run = respond(case, forcing, HIGHEST_ORDER, "reduced")
        yield Result(
            f"reduced, {name}", *judge(run, full.orders), run.seconds, "full", full.seconds
        )


def petsc_step(case: Case) -> float:
    case.programs.require_petsc()
    operands = case.chain.T, case.perturbation.T, case.nu, case.centred_psi, np.ones(PETSC_STEPS)
    theirs = case.programs.petsc("step", write_operands(case.scratch / "petsc.bin", *operands))
    return float(min(theirs[way]["seconds"] for way in WAYS))


def time_long_run(case: Case, order: int, engine: str) -> Result:
    """The full engine would take hours, so only its first steps are compared."""
    forcing = mixed_forcing(LONG_STEPS)
    step = petsc_step(case)
    run = respond(case, forcing, order, engine)
    passed, check = judge(run, respond(case, forcing[:WITNESSED_STEPS], order, "full").orders)
    return Result(
        f"1e6 steps, order {order}",
        passed,
        f"the time of {run.seconds / step:.0f} of them; {check}",
        run.seconds,
        "as many order-4 steps of PETSc",
        LONG_STEPS * step,
    )


def compare_first_order(case: Case) -> Iterator[Result]:
    yield time_long_run(case, 1, "convolution")


def compare_second_order(case: Case) -> Iterator[Result]:
    yield time_long_run(case, 2, "reduced")


def compare_highest_order(case: Case) -> Iterator[Result]:
    yield time_long_run(case, HIGHEST_ORDER, "reduced")


def compare_choice(case: Case) -> Iterator[Result]:
    """`auto` against the quicker of the two engines that it chooses from at order 2."""
    for steps in CHOICE_STEPS:
        forcing = mixed_forcing(steps)
        full, chosen = (respond(case, forcing, 2, engine) for engine in ("full", "auto"))
        times = {"full": full.seconds}
        try:
            times["reduced"] = respond(case, forcing, 2, "reduced").seconds
        except ProgramError as failure:
            if "gave status 3" not in str(failure):
                raise
        best = min(times, key=lambda engine: times[engine])
        yield Result(
            f"auto, {steps} steps", *judge(chosen, full.orders), chosen.seconds, best, times[best]
        )
