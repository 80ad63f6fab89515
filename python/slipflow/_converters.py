"""The lists of a mesh from meshio, PyVista or Gmsh. None of those is needed until it is used."""

import itertools
from typing import Any, NamedTuple

import numpy as np

from ._arrays import Indices
from ._errors import refusal

Label = tuple[str | None, int | None]


class Lists(NamedTuple):
    points: Any
    cells: Any
    boundaries: list[tuple[Label, Any]]
    regions: list[tuple[Label, Any]]
    has_gmsh_order: bool = False


class _Block(NamedTuple):
    """Elements of one kind, and which of them each group has."""

    dimension: int
    nodes: Any
    groups: dict[Label, Any]


def _lists(points: Any, blocks: list[_Block], has_gmsh_order: bool = False) -> Lists:
    dimension = max((block.dimension for block in blocks if len(block.nodes)), default=0)
    if dimension < 2:
        raise refusal("mesh", "it has no cells with an area or a volume", "mesh the interior first")
    if dimension == 2 and points.shape[1] == 3 and np.ptp(points[:, 2]) > 1e-9 * np.ptp(points, axis=0).max():
        raise refusal("mesh", "this is a surface mesh", "mesh its interior; a 2D mesh lies in a plane z = constant")
    cells: list[Any] = []
    boundaries: dict[Label, list[Any]] = {}
    regions: dict[Label, list[Indices]] = {}
    first = 0
    for block in blocks:
        for label, members in block.groups.items():
            if len(members) and block.dimension == dimension:
                regions.setdefault(label, []).append(first + np.asarray(members, dtype=np.int64))
            elif len(members) and block.dimension == dimension - 1:
                boundaries.setdefault(label, []).append(block.nodes[members])
        if block.dimension == dimension:
            cells.append(block.nodes)
            first += len(block.nodes)
    joined = [(label, np.concatenate(parts)) for label, parts in regions.items()]
    return Lists(points, cells, list(boundaries.items()), joined, has_gmsh_order)


def _tags_array(arrays: dict[str, Any], wanted: str | None) -> str | None:
    """`arrays` has a sample of each cell array."""
    whole = [name for name, values in arrays.items() if values.dtype.kind in "iu" and values.ndim == 1]
    if wanted is not None and wanted not in whole:
        raise refusal("tags", f"the mesh has no cell array of integers `{wanted}`", f"the choices are {whole}")
    if wanted is not None or "gmsh:physical" in whole:
        return wanted or "gmsh:physical"
    whole = [name for name in whole if not name.startswith(("gmsh:", "vtk"))]
    if len(whole) > 1:
        raise refusal("tags", f"any of the cell arrays {whole} could hold the groups", "name one, with `tags=`")
    return whole[0] if whole else None


def _groups(tags: Any, names: dict[int, str]) -> dict[Label, Any]:
    return {(names.get(tag), tag): np.flatnonzero(tags == tag) for tag in np.unique(tags).tolist()}


def _gmsh_names(fields: Any, dimension: int) -> dict[int, str]:
    return {int(own[0]): name for name, own in fields.items() if np.shape(own) == (2,) and own[1] == dimension}


def of_meshio(mesh: Any, tags: str | None) -> Lists:
    sets = {name: members for name, members in mesh.cell_sets.items() if not name.startswith("gmsh:")}
    if tags is not None or "gmsh:physical" in mesh.cell_data or not sets:
        tags = _tags_array({name: np.asarray(parts[0]) for name, parts in mesh.cell_data.items()}, tags)
    blocks = []
    for index, block in enumerate(mesh.cells):
        if block.type.startswith("poly"):
            raise refusal("mesh", f"it has cells of the type `{block.type}`", "mesh again without them")
        names = _gmsh_names(mesh.field_data, block.dim) if tags == "gmsh:physical" else {}
        groups = {} if tags is None else _groups(np.asarray(mesh.cell_data[tags][index]), names)
        # An array gives a cell one group, and sets may give it more.
        numbers = {name: number for number, name in names.items()}
        if tags in (None, "gmsh:physical"):
            groups |= {(name, numbers.get(name)): own[index] for name, own in sets.items() if own[index] is not None}
        blocks.append(_Block(block.dim, block.data, groups))
    return _lists(mesh.points, blocks)


# VTK's cell types: their dimension, and the order of nodes where it is not the usual one.
_VTK_DIMENSIONS = {1: 0, 3: 1, 21: 1} | dict.fromkeys((5, 8, 9, 22, 23, 28), 2)
_VTK_DIMENSIONS |= dict.fromkeys((10, 11, 12, 13, 14, 24, 25, 26, 27, 29, 32), 3)
_VTK_ORDERS = {8: [0, 1, 3, 2], 11: [0, 1, 3, 2, 4, 5, 7, 6]}


def _vtk_blocks(grid: Any, tags: str | None) -> list[_Block]:
    """One for each run of cells of a type, so that the cells keep their order."""
    types, connectivity, blocks = np.asarray(grid.celltypes), np.asarray(grid.cell_connectivity), []
    starts = np.asarray(grid.cell_offsets if hasattr(grid, "cell_offsets") else grid.offset)
    values = None if tags is None else np.asarray(grid.cell_data[tags])
    changes = [0, *(np.flatnonzero(np.diff(types)) + 1).tolist(), len(types)] if len(types) else []
    for first, last in itertools.pairwise(changes):
        kind = int(types[first])
        if kind not in _VTK_DIMENSIONS:
            raise refusal("mesh", f"cell {first} is of VTK's type {kind}, which is not read", "`triangulate` it first")
        nodes = connectivity[starts[first] : starts[last]].reshape(last - first, -1)
        nodes, dimension = nodes[:, _VTK_ORDERS.get(kind, slice(None))], _VTK_DIMENSIONS[kind]
        names = _gmsh_names(grid.field_data, dimension) if tags == "gmsh:physical" else {}
        blocks.append(_Block(dimension, nodes, {} if values is None else _groups(values[first:last], names)))
    return blocks


def of_pyvista(mesh: Any, tags: str | None, surfaces: list[tuple[Label, Any]]) -> Lists:
    grid = mesh.cast_to_unstructured_grid()
    points, blocks = np.asarray(grid.points), _vtk_blocks(grid, _tags_array(dict(grid.cell_data.items()), tags))
    for label, surface in surfaces:
        own = surface.cast_to_unstructured_grid()
        rows = np.array([grid.find_closest_point(point) for point in own.points], dtype=np.int64)
        if np.abs(points[rows] - own.points).max(initial=0) > 1e-6 * grid.length:
            message = f"the surface `{label[0] or label[1]}` has points that the mesh has not"
            raise refusal("boundaries", message, "take it from the mesh, as `extract_surface` does")
        for block in _vtk_blocks(own, None):
            blocks.append(_Block(block.dimension, rows[block.nodes], {label: np.arange(len(block.nodes))}))
    return _lists(points, blocks)


def of_gmsh(model: Any) -> Lists:
    if model is None:
        import gmsh

        model = gmsh.model
    tags, places, _ = model.mesh.getNodes()
    tags, first = np.unique(tags, return_index=True)
    blocks = []
    for dimension, entity in model.getEntities():
        numbers = [int(number) for number in model.getPhysicalGroupsForEntity(dimension, entity)]
        labels = [(model.getPhysicalName(dimension, abs(number)) or None, abs(number)) for number in numbers]
        for _, elements, nodes in zip(*model.mesh.getElements(dimension, entity)):
            rows = np.searchsorted(tags, nodes).reshape(len(elements), -1)
            blocks.append(_Block(dimension, rows, {label: np.arange(len(rows)) for label in labels}))
    # As when Gmsh saves: where some cells are in physical groups, the others are no part of the mesh.
    top = max((block.dimension for block in blocks), default=0)
    if any(block.groups for block in blocks if block.dimension == top):
        blocks = [block for block in blocks if block.groups]
    return _lists(np.reshape(places, (-1, 3))[first], blocks, has_gmsh_order=True)
