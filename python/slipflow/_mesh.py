"""Meshes from arrays, and from other packages."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _converters, _core
from ._arrays import Floats, Indices, coordinates, indices, real_numbers
from ._converters import Label, Lists
from ._errors import refusal

Elements = ArrayLike | Sequence[ArrayLike]


class Mesh:
    """A mesh that serves as `case["mesh"]`; or as its `file`, beside keys such as `refine` and `scale`.

    Args:
        points: (n, 2) or (n, 3) coordinates. With one z for all, the mesh is 2D.
        cells: A row of points, counted from 0, for each cell; or a list of such arrays, one for each kind of cell.
            Triangles, quadrilaterals, tetrahedra, pyramids, prisms and hexahedra are told by their width. They are of
            first or second order, with VTK's order of nodes.
        boundaries: For each group's name or number, its facets, in the form of `cells`. All other facets of the
            boundary form the group `untagged`.
        regions: For each group's name or number, the numbers of its cells, or a mask over all cells.

    The arrays are copied. `points` and `cells`, which is always a list, hold the copies.
    """

    __module__ = "slipflow"

    def __init__(
        self,
        points: ArrayLike,
        cells: Elements,
        boundaries: Mapping[Any, Elements] | None = None,
        regions: Mapping[Any, ArrayLike] | None = None,
    ) -> None:
        self._build(Lists(points, cells, _labelled(boundaries), _labelled(regions)))

    @classmethod
    def from_meshio(cls, mesh: Any, tags: str | None = None) -> "Mesh":
        """The mesh of a `meshio.Mesh`. Its groups are those of the cell array `tags`; by default, Gmsh's physical
        groups, else its cell sets, else its only cell array of integers."""
        return cls._of(_converters.of_meshio(mesh, tags))

    @classmethod
    def from_pyvista(cls, mesh: Any, tags: str | None = None, boundaries: Mapping[Any, Any] | None = None) -> "Mesh":
        """The mesh of a PyVista dataset. Its groups are those of the cell array `tags`; by default, of its only one
        of integers. `boundaries` adds a group for each surface whose points are the mesh's own."""
        return cls._of(_converters.of_pyvista(mesh, tags, _labelled(boundaries)))

    @classmethod
    def from_gmsh(cls, model: Any = None) -> "Mesh":
        """The mesh of Gmsh's current model, with its physical groups. The points are in the order of their tags."""
        return cls._of(_converters.of_gmsh(model))

    @classmethod
    def _of(cls, lists: Lists) -> "Mesh":
        mesh = cls.__new__(cls)
        mesh._build(lists)
        return mesh

    def _build(self, given: Lists) -> None:
        self.points: Floats = coordinates("mesh", given.points, (2, 3))
        self.cells: list[Indices] = _blocks(given.cells, "the cells")
        spans = np.ptp(self.points, axis=0) if len(self.points) else np.zeros(2)
        has_depth = len(spans) == 3 and spans[2] > 1e-9 * spans.max()
        self.dimension: int = 3 if has_depth and any(own.shape[1] != 3 for own in self.cells) else 2
        facets = [(own, _blocks(items, f"the facets of `{own[0] or own[1]}`")) for own, items in given.boundaries]
        count = sum(map(len, self.cells))
        regions = [(own, _cell_numbers(items, own, count)) for own, items in given.regions]
        self._lists = Lists(self.points, self.cells, facets, regions, given.has_gmsh_order)
        self._compiled = _core.Mesh(self.dimension, self.points, self.cells, facets, regions, given.has_gmsh_order)
        for array in (self.points, *self.cells):
            array.flags.writeable = False

    def __reduce__(self) -> tuple[Any, ...]:
        return self._of, (self._lists,)

    def __deepcopy__(self, memo: object) -> "Mesh":
        # It never changes, and a session knows it again only as itself.
        return self

    def __repr__(self) -> str:
        groups = [name or number for (name, number), _ in self._lists.boundaries]
        return f"<slipflow.Mesh: {self.dimension}D, {sum(map(len, self.cells))} cells, boundaries {groups}>"


def _labelled(groups: Mapping[Any, Any] | None) -> list[tuple[Label, Any]]:
    return [(_label(key), items) for key, items in (groups or {}).items()]


def _label(key: object) -> Label:
    if isinstance(key, str):
        return key, None
    if isinstance(key, (int, np.integer)) and abs(int(key)) < 2**31:
        return None, int(key)
    raise refusal("mesh", f"{key!r} cannot label a group", "give a name or a whole number")


def _blocks(given: Any, what: str) -> list[Indices]:
    is_list = isinstance(given, (list, tuple)) and all(np.ndim(own) == 2 for own in given[:1])
    return [indices(own, what, 2) for own in (given if is_list else [given])]


def _cell_numbers(given: ArrayLike, label: Label, count: int) -> Indices:
    what = f"the cells of `{label[0] or label[1]}`"
    array = real_numbers("mesh", given, what)
    return indices(np.flatnonzero(array) if array.dtype == bool and array.shape == (count,) else array, what, 1)
