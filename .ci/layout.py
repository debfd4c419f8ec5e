"""usage: layout.py BUILD

Checks the layout of src, on a finished build: no files call or include each other in a circle, a
folder includes only those above it, and no folder holds too many files.
"""

from __future__ import annotations

import sys
from collections.abc import Iterator
from pathlib import Path

import sources
from passes import ROOT
from sources import Graph

SRC = ROOT / "src"
MAX_FILES = 32  # about 30, with room for one more source and its header

# From the top. A folder that is not listed is part of the listed one that holds it.
FOLDERS = [
    "core",
    "kernels",
    "sparse",
    "solve",
    "model",
    "spectrum",
    "kinetics",
    "cells",
    "response",
    "response/full",
    "response/reduced",
    "response/convolution",
    "response/formulas",
    "response/run",
    "resample",
    "io/bytes",
    "io/formats",
    "io/store",
    "io/read",
    "io/write",
    "cli/framework",
    "cli/options",
    "cli/plot",
    "cli/commands",
    "cli/demo",
    "cli",
]


def name(path: Path) -> str:
    return str(path.relative_to(ROOT))


def place(file: Path) -> int | None:
    holders = (str(folder) for folder in file.relative_to(SRC).parents)
    return next((FOLDERS.index(folder) for folder in holders if folder in FOLDERS), None)


def within_src(graph: Graph) -> Graph:
    return {
        file: {target for target in targets if target.is_relative_to(SRC)}
        for file, targets in graph.items()
        if file.is_relative_to(SRC)
    }


def circles(graph: Graph, verb: str) -> Iterator[str]:
    if not any(graph.values()):
        yield f"no file of src seems to {verb} another, so this check is blind"
    reach = {file: sources.reached_from([file], graph) for file in graph}
    knots = {frozenset(other for other in reach[file] if file in reach[other]) for file in graph}
    for knot in sorted(map(sorted, knots)):
        if len(knot) > 1:
            yield f"these {verb} each other in a circle: {', '.join(map(name, knot))}"


def wrong_includes(graph: Graph) -> Iterator[str]:
    for file, targets in sorted(graph.items()):
        for target in sorted(targets):
            own, other = place(file), place(target)
            if own is not None and other is not None and other > own:
                yield f"{name(file)} includes {name(target)}, whose folder is below its own"


def folder_faults() -> Iterator[str]:
    for folder in sorted(path for path in [SRC, *SRC.rglob("*")] if path.is_dir()):
        files = list(folder.glob("*.[ch]"))
        if len(files) > MAX_FILES:
            yield f"{name(folder)} holds {len(files)} files; divide it"
        if files and place(files[0]) is None:
            yield f"{name(folder)} has no place among the folders of .ci/layout.py"


def main() -> int:
    build = Path(sys.argv[1])
    includes, calls = within_src(sources.includes(build)), within_src(sources.calls(build))
    faults = [
        *folder_faults(),
        *wrong_includes(includes),
        *circles(includes, "include"),
        *circles(calls, "call"),
    ]
    for fault in faults:
        print(f"layout: {fault}")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
