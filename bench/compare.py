#!/usr/bin/env python3
"""Time Ruelle beside PETSc, SLEPc, SciPy and deeptime, and check that their answers agree.

Each DIR holds a chain, as `ruelle-bench --write` saves one: P.npz, m.npz, psi.npy and, where
they are known, pi.npy and exact.json. The exit status is 1 if any check fails, and otherwise 3 if
a peer gave no answer to check against, or if every comparison was skipped.
"""

import argparse
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from comparisons import COMPARISONS
from harness.case import Case
from harness.programs import ProgramError, Programs, SkipError
from harness.report import Report, Result, Verdict

ON_REQUEST = ("reduced-error", "reduced-time", "long-1", "long-2", "choice")  # they take minutes
EXIT_FAILED = 1
EXIT_UNCHECKED = 3


def comparison_names(text: str) -> list[str]:
    names = text.split(",")
    for name in names:
        if name not in COMPARISONS:
            raise argparse.ArgumentTypeError(f"'{name}' is not one of {', '.join(COMPARISONS)}")
    return names


def chain_folder(text: str) -> Path:
    folder = Path(text).resolve()
    for name in ("P.npz", "m.npz", "psi.npy"):
        if not (folder / name).is_file():
            raise argparse.ArgumentTypeError(f"{text} has no {name}")
    return folder


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", metavar="DIR", nargs="+", type=chain_folder)
    parser.add_argument("--ranks", type=int, default=2, help="for Ruelle, PETSc and SLEPc (2)")
    parser.add_argument(
        "--only",
        metavar="NAME,...",
        type=comparison_names,
        default=[name for name in COMPARISONS if name not in ON_REQUEST],
        help=f"some of {', '.join(COMPARISONS)} (all but {', '.join(ON_REQUEST)})",
    )
    parser.add_argument("--csv", metavar="FILE", type=Path, help="also write the results here")
    parser.add_argument(
        "--patience",
        metavar="SECONDS",
        type=float,
        default=60,
        help="about how long a peer that may never converge is given (60)",
    )
    parser.add_argument(
        "--eigen-patience",
        metavar="SECONDS",
        type=float,
        default=600,
        help="when SLEPc is stopped (600)",
    )
    parser.add_argument(
        "--release",
        metavar="PATH",
        type=Path,
        help="a released ruelle, to time `sensitivity` beside",
    )
    parser.add_argument(
        "--build",
        metavar="DIR",
        type=Path,
        default=Path(__file__).resolve().parents[1] / "build",
        help="where the programs are (build)",
    )
    arguments = parser.parse_args()
    if arguments.ranks < 1 or min(arguments.patience, arguments.eigen_patience) <= 0:
        parser.error("--ranks, --patience and --eigen-patience must be positive")
    if arguments.release and not arguments.release.is_file():
        parser.error(f"there is no {arguments.release}")
    for program in ("ruelle", "ruelle-bench"):
        if not (arguments.build / program).is_file():
            parser.error(f"{arguments.build} has no {program}; build it first")
    return arguments


def compare(name: str, case: Case) -> Iterator[Result]:
    """One comparison's results. A program that fails costs that comparison, not the run."""
    try:
        yield from COMPARISONS[name](case)
    except SkipError as reason:
        print(f"{case.name}: skipped {name}: {reason}", file=sys.stderr)
    except ProgramError as error:
        yield Result(name, passed=False, check=str(error))


def main() -> int:
    arguments = parse_arguments()
    programs = Programs(arguments.build.resolve(), arguments.ranks)
    release = arguments.release.resolve() if arguments.release else None
    report = Report(arguments.ranks, arguments.csv)
    for folder in arguments.folders:
        with tempfile.TemporaryDirectory(prefix="ruelle-compare-") as scratch:
            patience = arguments.patience, arguments.eigen_patience
            case = Case(folder, Path(scratch), programs, *patience, release)
            for name in arguments.only:
                for result in compare(name, case):
                    report.add(case.name, case.states, result)
    if Verdict.FAILED in report.verdicts:
        return EXIT_FAILED
    return 0 if report.verdicts == {Verdict.OK} else EXIT_UNCHECKED


if __name__ == "__main__":
    sys.exit(main())
