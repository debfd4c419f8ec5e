"""One solve with Z, set-up included, against the fastest PETSc set-up that gets it right.

PETSc solves (I - P) h = psi - <psi>, which is well scaled however small nu gets. The static
response is then h . (nu m).
"""

import math
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import sparse

from harness.case import Case, Matrix, Vector
from harness.petsc_file import write_operands
from harness.programs import ProgramError, import_peer
from harness.report import Result
from harness.timing import time_once

TOLERANCE = 1e-7


def singular(case: Case) -> tuple[Matrix, Vector]:
    return sparse.eye_array(case.states) - case.chain, case.centred_psi


def pinned(case: Case) -> tuple[Matrix, Vector]:
    """With h = 0 at the likeliest state, so that multigrid's coarsest matrix has an inverse."""
    a, b = singular(case)
    pin = np.zeros(case.states)
    pin[np.argmax(case.nu)] = 1
    return sparse.diags_array(1 - pin) @ a + sparse.diags_array(pin), (1 - pin) * b


def symmetric(case: Case) -> tuple[Matrix, Vector]:
    a, b = singular(case)
    return sparse.diags_array(case.nu) @ a, case.nu * b


@dataclass(frozen=True)
class Setup:
    name: str
    system: Callable[[Case], tuple[Matrix, Vector]]
    options: str


MULTIGRID = [
    Setup(
        "GMRES + BoomerAMG (HMIS, aggressive)",
        pinned,
        "-ksp_type gmres -pc_type hypre -pc_hypre_boomeramg_coarsen_type HMIS "
        "-pc_hypre_boomeramg_interp_type ext+i -pc_hypre_boomeramg_P_max 4 "
        "-pc_hypre_boomeramg_agg_nl 1",
    ),
    Setup("GMRES + BoomerAMG", pinned, "-ksp_type gmres -pc_type hypre"),
]
CONJUGATE_GRADIENTS = [Setup("CG + Jacobi", symmetric, "-ksp_type cg -pc_type jacobi")]
GENERAL = [
    Setup("BiCGStab(2) + ILU(0)", singular, "-ksp_type bcgsl -pc_type bjacobi"),
    Setup("BiCGStab + ILU(0)", singular, "-ksp_type bcgs -pc_type bjacobi"),
    Setup("BiCGStab + SOR", singular, "-ksp_type bcgs -pc_type sor"),
    Setup("BiCGStab + Jacobi", singular, "-ksp_type bcgs -pc_type jacobi"),
    Setup("GMRES + ILU(0)", singular, "-ksp_type gmres -pc_type bjacobi"),
]
BY_FAMILY = {"wells": MULTIGRID, "basins": CONJUGATE_GRADIENTS, "flow": GENERAL}


def setups_for(case: Case) -> list[Setup]:
    """Those of the family that the folder is named after, or else all that apply."""
    for family, setups in BY_FAMILY.items():
        if case.name.startswith(family):
            return setups
    return (CONJUGATE_GRADIENTS if case.reversible else []) + GENERAL + MULTIGRID


@dataclass(frozen=True)
class Attempt:
    name: str
    seconds: float
    error: float


def accurate_attempts(case: Case, reference: float) -> Iterator[Attempt]:
    kick = case.nu @ case.perturbation
    limit = case.patience
    for setup in setups_for(case):
        path = write_operands(case.scratch / "petsc.bin", *setup.system(case), kick)
        options = f"{setup.options} -ksp_rtol 1e-10 -ksp_max_it 100000"
        try:
            wall, run = time_once(partial(case.programs.petsc, "solve", path, options, limit))
        except ProgramError as failure:
            print(f"{case.name}: {setup.name}: {failure}", file=sys.stderr)
            continue
        error = abs(float(run["value"]) / reference - 1)
        if error <= TOLERANCE:
            # With its repeats, a faster set-up can run for longer, but not twice as long.
            limit = min(limit, 2 * wall + 1)
            yield Attempt(f"{setup.name}, {run['iterations']} iterations", run["seconds"], error)
        else:
            print(f"{case.name}: {setup.name} is off by {error:.0e}", file=sys.stderr)


def adjoint_response(case: Case) -> float:
    """The response from Ruelle's other solve, the one that PETSc tries, if SciPy confirms it."""
    h5py = import_peer("h5py")
    model, m, psi = case.experiment
    output = case.scratch / "fields.h5"
    case.programs.ruelle("sensitivity", model, "-m", m, "-O", psi, "--no-radius", "-o", output)
    with h5py.File(output) as fields:
        h = fields["adjoint.fields"][0]
    residual = case.nu @ np.abs(h - case.chain @ h - case.centred_psi)
    is_solution = residual <= TOLERANCE * (case.nu @ np.abs(case.centred_psi))
    return float(case.nu @ case.perturbation @ h) if is_solution else math.nan


def compare(case: Case) -> Iterator[Result]:
    case.programs.require_petsc()
    ours = case.programs.probe("solve", *case.experiment)
    exact = case.exact_response
    attempts = accurate_attempts(case, ours["value"] if exact is None else exact)
    no_attempt = Attempt("had no accurate answer by then", case.patience, math.nan)
    best = min(attempts, key=lambda attempt: attempt.seconds, default=no_attempt)
    if exact is None and best is no_attempt:
        error = abs(adjoint_response(case) / ours["value"] - 1)
        check = f"the adjoint solve, checked by SciPy, differs by {error:.0e}"
    elif exact is None:
        error = best.error
        check = f"the two differ by {error:.0e}"
    else:
        error = abs(ours["value"] / exact - 1)
        check = f"off the closed form: Ruelle {error:.0e}, PETSc {best.error:.0e}"
    yield Result(
        "solve",
        passed=error <= TOLERANCE,
        check=check,
        seconds=ours["seconds"],
        peer=f"PETSc {best.name}",
        peer_seconds=best.seconds,
    )
