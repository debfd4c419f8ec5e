"""The whole `ruelle modes` command, launch and loading included, against SLEPc's solve alone."""

from collections.abc import Iterator

import numpy as np

from harness.case import Case
from harness.petsc_file import write_operands
from harness.report import Result
from harness.timing import time_best

COUNT = 10
# The fastest of the basis sizes tried at 1e5 states. On flow, SLEPc's default is far slower.
SYMMETRIC = "-eps_hermitian -eps_ncv 25"
GENERAL = "-eps_non_hermitian -eps_ncv 40"
TOLERANCE = 1e-8  # for a residual, and for two eigenvalues to be the same one


def missed(found: list[complex], others: list[complex]) -> list[complex]:
    """Those of `others` that `found` lacks, though it reaches further. Repeats count."""
    reach = min(map(abs, found))
    unmatched = list(found)
    lacking = []
    for value in others:
        twin = next((own for own in unmatched if abs(own - value) <= TOLERANCE), None)
        if twin is not None:
            unmatched.remove(twin)
        elif abs(value) > reach - TOLERANCE and abs(value.conjugate() - found[-1]) > TOLERANCE:
            lacking.append(value)  # but not the other half of a pair that the count cut
    return lacking


def listed(values: list[complex]) -> str:
    return ", ".join(f"{value if value.imag else value.real:.10f}" for value in values) or "none"


def run_slepc(case: Case) -> tuple[float, list[complex]]:
    # Under detailed balance, sqrt(P[i][j] P[j][i]) is symmetric and has the spectrum of P.
    matrix = case.chain.multiply(case.chain.T).sqrt() if case.reversible else case.chain
    options = (
        f"-eps_type krylovschur -eps_largest_magnitude -eps_nev {COUNT} -eps_tol 1e-10 "
        "-eps_error_if_not_converged -eps_max_it 100000 "
        f"{SYMMETRIC if case.reversible else GENERAL}"
    )
    run = case.programs.petsc("modes", write_operands(case.scratch / "petsc.bin", matrix), options)
    return run["seconds"], [complex(*parts) for parts in run["values"]]


def compare(case: Case) -> Iterator[Result]:
    case.programs.require_petsc()
    output = case.scratch / "modes.csv"
    command = "modes", case.model, "-k", str(COUNT), "-o", output
    seconds, _ = time_best(lambda: case.programs.ruelle(*command))
    table = np.genfromtxt(output, delimiter=",", names=True)
    ours = [complex(row["real"], row["imag"]) for row in table]
    residual = float(table["residual"].max())

    peer_seconds, theirs = run_slepc(case)
    we_miss, they_miss = missed(ours, theirs), missed(theirs, ours)
    yield Result(
        "modes",
        passed=len(ours) >= COUNT and not we_miss and residual <= TOLERANCE,
        check=f"Ruelle misses {listed(we_miss)}, SLEPc {listed(they_miss)}; "
        f"Ruelle's residual {residual:.0e}",
        seconds=seconds,
        peer=f"SLEPc Krylov-Schur{', symmetric' if case.reversible else ''}",
        peer_seconds=peer_seconds,
    )
