"""A solved case, as arrays."""

import json
import os
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._arrays import Floats, Indices, coordinates, real_numbers
from ._errors import refusal


@dataclass(frozen=True)
class Wall:
    """The stresses and the slip at the nodes of a boundary, as `boundary.vtu` has them."""

    points: Floats
    shear_stress: Floats
    """What the fluid exerts along the wall."""
    slip_velocity: Floats
    """The fluid's velocity along the wall, less a slip wall's own."""
    normal_stress: Floats
    """n·σn, which is near minus the pressure."""
    sticks: NDArray[np.bool_]
    """Whether a Tresca wall holds the fluid."""


class Solution:
    """A flow; for a transient one, that of the last step. A notebook shows its picture.

    Nodal arrays have a row for each of `points`: first the vertices, in the solver's order, and then, for Taylor–Hood
    elements, a node on each edge. Vectors have a column for each dimension of the mesh. `point_rows` and
    `parent_cells` lead back to the numbering of a `Mesh`.
    """

    __module__ = "slipflow"

    def __init__(self, compiled: _core.Solution) -> None:
        self._compiled = compiled
        self.summary: dict[str, Any] = json.loads(compiled.summary())
        """The figures of the run, as in `summary.json`."""
        self._dimension: int = self.summary["mesh"]["dimension"]
        self._scalars = list(self.summary.get("scalars", ()))

    @cached_property
    def _fields(self) -> tuple[NDArray[np.uint32], int, list[Floats]]:
        return self._compiled.fields()

    @property
    def points(self) -> Floats:
        """The nodes' coordinates, (n, dimension)."""
        return self._fields[2][0].reshape(-1, 3)[:, : self._dimension]

    @cached_property
    def cells(self) -> Indices:
        """The nodes of each triangle or tetrahedron, in VTK's order: its vertices, and then any edge nodes."""
        return self._fields[0].reshape(-1, self._fields[1]).astype(np.int64)

    @property
    def velocity(self) -> Floats:
        """At the nodes, (n, dimension)."""
        return self._fields[2][1].reshape(-1, 3)[:, : self._dimension]

    @property
    def pressure(self) -> Floats:
        """At the nodes, (n,)."""
        return self._fields[2][2]

    @property
    def scalars(self) -> dict[str, Floats]:
        """Each transported scalar at the nodes, by its name."""
        return dict(zip(self._scalars, self._fields[2][3:]))

    @cached_property
    def point_rows(self) -> Indices:
        """For each point of the case's `Mesh`, its row here, or -1 if it is no node of the fluid.

        So `solution.velocity[solution.point_rows]` is in the order of `mesh.points`.
        """
        return _of_mesh("point_rows", self._compiled.point_rows())

    @cached_property
    def parent_cells(self) -> Indices:
        """For each of `cells`, the number of the cell of the case's `Mesh` that it is, or is a part of."""
        return _of_mesh("parent_cells", self._compiled.parent_cells())

    def at(self, points: ArrayLike) -> tuple[Floats, Floats]:
        """The velocity and the pressure at one point, or at (n, dimension) points.

        They are NaN more than a tenth of a cell outside the fluid.
        """
        values = self._sample(points)
        return values[..., : self._dimension], values[..., 3]

    def scalar_at(self, name: str, points: ArrayLike) -> Floats:
        """A transported scalar at some points, which are as in `at`."""
        if name not in self._scalars:
            raise refusal("name", f"the case has no scalar `{name}`", f"the choices are {self._scalars}")
        return self._sample(points)[..., 4 + self._scalars.index(name)]

    def _sample(self, points: ArrayLike) -> Floats:
        given = real_numbers("points", points, "the points")
        rows = given.reshape(-1, given.shape[-1]) if given.ndim > 0 and given.shape[-1] else given
        rows = coordinates("points", rows, (2, 3)[self._dimension - 2 :])
        values = self._compiled.sample(np.ascontiguousarray(rows[:, : self._dimension]))
        return values.reshape(*given.shape[:-1], 4 + len(self._scalars))

    def wall(self, name: str) -> Wall:
        """The stresses and the slip on the boundary with this name."""
        rows = self._compiled.wall(name).reshape(-1, 11)
        points, shear_stress, slip_velocity = (rows[:, first : first + self._dimension] for first in (0, 3, 6))
        return Wall(points, shear_stress, slip_velocity, rows[:, 9], rows[:, 10] > 0)

    def to_pyvista(self) -> Any:
        """A `pyvista.UnstructuredGrid`, with the velocity, the pressure and the scalars as its point data."""
        import pyvista

        points, velocity = (own.reshape(-1, 3).copy() for own in self._fields[2][:2])
        kind = {3: 5, 6: 22, 4: 10, 10: 24}[self.cells.shape[1]]
        grid = pyvista.UnstructuredGrid({kind: self.cells}, points)
        for name, values in {"velocity": velocity, "pressure": self.pressure, **self.scalars}.items():
            grid.point_data[name] = values.copy()
        return grid

    def write(self, folder: str | os.PathLike[str]) -> None:
        """Writes the fields, the picture, the resolved case and the summary into a folder, as `slipflow run` does."""
        self._compiled.write(folder)

    def _repr_png_(self) -> bytes:
        return self._compiled.picture()

    def __repr__(self) -> str:
        unknowns, iterations = self.summary["unknowns"], self.summary["solver"]["iterations"]
        return f"<slipflow.Solution: {self._dimension}D, {unknowns} unknowns, {iterations} iterations>"


def _of_mesh(name: str, numbers: Indices | None) -> Indices:
    if numbers is None:
        raise refusal(name, "the case's mesh is no `slipflow.Mesh`", "`at` gives the flow at any points")
    return numbers
