"""The comparisons. To add one, write a module with a function like theirs and list it here."""

from collections.abc import Callable, Iterator

from comparisons import (
    counting,
    curve,
    kmeans,
    memory,
    modes,
    passage,
    reduced,
    reversible,
    sensitivity,
    solve,
    stationary,
    step,
    susceptibility,
    theory,
)
from harness.case import Case
from harness.report import Result

COMPARISONS: dict[str, Callable[[Case], Iterator[Result]]] = {
    "step": step.compare,
    "curve": curve.compare,
    "modes": modes.compare,
    "sensitivity": sensitivity.compare,
    "susceptibility": susceptibility.compare,
    "solve": solve.compare,
    "passage": passage.compare,
    "stationary": stationary.compare,
    "reversible": reversible.compare,
    "memory": memory.compare,
    "counting": counting.compare,
    "kmeans": kmeans.compare,
    "theory": theory.compare,
    "reduced-error": reduced.compare_errors,
    "reduced-time": reduced.compare_highest_order,
    "long-1": reduced.compare_first_order,
    "long-2": reduced.compare_second_order,
    "choice": reduced.compare_choice,
}
