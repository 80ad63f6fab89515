"""The ways to solve a case."""

import json
import numbers
import os
import threading
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from . import _core
from ._case import Case, Changes, compiled
from ._errors import ModelWarning, refusal
from ._solution import Solution

Folder = str | os.PathLike[str]


@dataclass(frozen=True)
class Step:
    """A time step, whose `number` counts from 1 to `count`. `boundaries` and `probes` are as in the summary."""

    number: int
    count: int
    time: float
    cfl: float
    boundaries: dict[str, Any]
    probes: list[Any]


@dataclass(frozen=True)
class Progress:
    """The state of a run."""

    phase: str
    """`mesh`, `setup`, `iteration`, `step`, `results` or `files`. Each time step has the phase `step` once."""
    unknowns: int
    iterations: int
    newton_steps: int
    residual: float | None
    step: Step | None
    """The last one of a transient flow."""
    remaining: float | None
    """A guess of the seconds to the end."""


Observer = Callable[[Progress], object]


class Session:
    """Solves one case after another on one device.

    A case reuses the mesh of the one before, if it has the same, and a steady flow then starts from the last one.

    Args:
        device: `auto`, `cpu`, `gpu` or `reference`.
        adapter: A GPU's index in the list of `slipflow devices`, or part of its name.
        threads: By default, one for each core.
    """

    __module__ = "slipflow"
    _has_cache = True

    def __init__(self, device: str = "auto", *, adapter: str | int | None = None, threads: int | None = None) -> None:
        if threads is not None and not (isinstance(threads, numbers.Integral) and 1 <= threads <= 1024):
            raise refusal("threads", f"this is {threads!r}", "give a whole number from 1 to 1024")
        self._compiled = _core.Session(str(device), None if adapter is None else str(adapter), threads, self._has_cache)
        self._lock = threading.RLock()

    def solve(self, case: Case, changes: Changes | None = None, *, progress: Observer | None = None) -> Solution:
        """Solves a case, and writes nothing. The arguments are those of `slipflow.solve`."""
        return self._solve(case, changes, None, False, progress)

    def run(
        self, case: Case, folder: Folder, changes: Changes | None = None, *, progress: Observer | None = None
    ) -> Solution:
        """Solves a case, and writes into a folder all that `slipflow run` does.

        A transient flow that Ctrl-C stops leaves a checkpoint of its last step.
        """
        return self._solve(case, changes, folder, False, progress)

    def resume(
        self, case: Case, folder: Folder, changes: Changes | None = None, *, progress: Observer | None = None
    ) -> Solution:
        """`run` for a transient flow, from the newest checkpoint in the folder."""
        return self._solve(case, changes, folder, True, progress)

    def clear_cache(self) -> None:
        """Frees the mesh, the preconditioner and the flow that are kept for the next case."""
        with self._lock:
            self._compiled.clear_cache()

    def _solve(
        self, case: Case, changes: Changes | None, folder: Folder | None, resume: bool, progress: Observer | None
    ) -> Solution:
        observer = None if progress is None else lambda text: progress(_progress(text))
        with self._lock:
            solution = Solution(self._compiled.solve(compiled(case, changes), folder, resume, observer))
        for warning in solution.summary["warnings"]:
            warnings.warn(warning, ModelWarning, stacklevel=3)
        return solution


class _SingleRun(Session):
    _has_cache = False


def _progress(text: str) -> Progress:
    facts = json.loads(text)
    return Progress(**facts | {"step": facts["step"] and Step(**facts["step"])})


def solve(
    case: Case,
    changes: Changes | None = None,
    *,
    device: str = "auto",
    adapter: str | int | None = None,
    threads: int | None = None,
    progress: Observer | None = None,
) -> Solution:
    """Solves a case, and writes nothing. Other Python threads go on meanwhile, and Ctrl-C stops it.

    Args:
        case: A built-in example's name, the path of a case file, or a dict with the same tables. In a dict, a field
            may be a function of `x`, of the shape (3, n), or of `x` and the time; and the mesh may be a `Mesh`.
        changes: New values by their dotted keys, as `{"mesh.refine": 1}`. `None` removes a key.
        device, adapter, threads: As for a `Session`.
        progress: Called with a `Progress` as each phase begins, and after each iteration and step. An exception in
            it ends the run.

    Raises:
        InputError, NotConvergedError, ResourceError; and any exception of the caller's own functions, unchanged.
    """
    return _SingleRun(device, adapter=adapter, threads=threads)._solve(case, changes, None, False, progress)


def run(
    case: Case,
    folder: Folder,
    changes: Changes | None = None,
    *,
    device: str = "auto",
    adapter: str | int | None = None,
    threads: int | None = None,
    progress: Observer | None = None,
) -> Solution:
    """`solve`, which also writes into a folder all that `slipflow run` does."""
    return _SingleRun(device, adapter=adapter, threads=threads)._solve(case, changes, folder, False, progress)
