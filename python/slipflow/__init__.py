"""A finite element solver for viscous flow with slip walls, on any GPU or CPU.

>>> import slipflow
>>> solution = slipflow.solve("channel", changes={"boundary.sphere.slip_length": 0.1})
>>> drag = solution.summary["boundaries"]["sphere"]["force"][0]

A case is a built-in example, a TOML file, or a dict with the same tables. `Mesh` takes arrays in, `Solution` gives
arrays back, and a `Session` solves one case after another.
"""

import os
import sys

from ._core import __version__
from ._errors import Error, InputError, ModelWarning, NotConvergedError, ResourceError
from ._mesh import Mesh
from ._session import Progress, Session, Step, run, solve
from ._solution import Solution, Wall

__all__ = [
    "Error",
    "InputError",
    "Mesh",
    "ModelWarning",
    "NotConvergedError",
    "Progress",
    "ResourceError",
    "Session",
    "Solution",
    "Step",
    "Wall",
    "__version__",
    "run",
    "solve",
]

# With no desktop session, Mesa's device-selection layer prints errors that concern nobody.
if sys.platform == "linux" and "XDG_RUNTIME_DIR" not in os.environ:
    os.environ.setdefault("NODEVICE_SELECT", "1")
