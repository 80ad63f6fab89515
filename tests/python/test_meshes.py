"""Meshes from arrays and other packages, and results as arrays."""

import copy
import pickle
from pathlib import Path

import meshio
import numpy as np
import pytest
import pyvista
from numpy.testing import assert_allclose

import slipflow

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("refine, scale, element", [(0, 1, "taylor-hood"), (1, 1e-3, "taylor-hood"), (1, 1, "mini")])
def test_results_lead_back_to_the_caller_s_numbering(slit, refine, scale, element):
    mesh, inflow = slit["mesh"], lambda x: [1 - (x[1] / scale) ** 2, 0]
    changes = {"mesh.refine": refine, "mesh.scale": scale, "method.element": element, "boundary.inlet.velocity": inflow}
    solution = slipflow.solve(slit, changes)
    assert_allclose(solution.points[solution.point_rows], scale * mesh.points, atol=1e-12)
    assert_allclose(solution.velocity[solution.point_rows, 0], 1 - mesh.points[:, 1] ** 2, atol=0.02)
    centres = np.zeros((len(mesh.cells[0]), 2))
    np.add.at(centres, solution.parent_cells, solution.points[solution.cells[:, :3]].mean(axis=1) / 4**refine)
    assert_allclose(centres, scale * mesh.points[mesh.cells[0]].mean(axis=1), atol=1e-12)


def test_points_walls_scalars_and_pictures(slit):
    slit["scalar"] = {"dye": {"diffusivity": 1, "boundary": {"inlet": {"value": 3}}}}
    solution = slipflow.solve(pickle.loads(pickle.dumps(copy.deepcopy(slit))))
    velocity, pressure = solution.at([[1, 0.5], [9, 9], [np.nan, 0]])
    assert_allclose(np.c_[velocity, pressure], [[0.75, 0, 3], [np.nan] * 3, [np.nan] * 3], atol=1e-7)
    assert solution.at(np.ones((4, 5, 2)))[0].shape == (4, 5, 2) and solution.at(np.empty((0, 2)))[1].shape == (0,)
    assert_allclose([solution.scalar_at("dye", [1, 0]), solution.scalars["dye"].min()], 3, atol=1e-6)
    assert_allclose(solution.wall("walls").shear_stress[:, 0], 1, atol=1e-6)
    assert solution._repr_png_().startswith(b"\x89PNG")
    total = solution.to_pyvista().integrate_data()
    assert_allclose([total["Area"][0], total["pressure"][0]], [8, 16], atol=1e-6)


def test_a_region_takes_a_mask(slit, lists):
    is_upper = lists["points"][lists["cells"]].mean(axis=1)[:, 1] > 0
    slit |= {"mesh": slipflow.Mesh(**lists, regions={"upper": is_upper}), "region": {"upper": {"solid": True}}}
    slit["boundary"]["walls"]["on"] = "floor"
    solution = slipflow.solve(slit, {"boundary.upper.type": "symmetry"})
    assert_allclose(solution.summary["boundaries"]["outlet"]["flux"], 2 / 3, atol=1e-7)
    assert ((solution.point_rows < 0) == (lists["points"][:, 1] > 0)).all() and not is_upper[
        solution.parent_cells
    ].any()


@pytest.mark.parametrize(
    "key, change, words",
    [
        ("cells", lambda cells: cells + 1, "count the points from 0"),
        ("cells", lambda cells: cells + 0.5, "whole numbers"),
        ("cells", lambda cells: cells[:, :2], "a cell has 2 points"),
        ("cells", lambda cells: cells[:0], "no cells"),
        ("points", lambda points: points.T, "shape"),
        ("points", lambda points: points * np.nan, "not finite"),
        ("points", lambda points: np.c_[points, points[:, 0]], "surface mesh"),
        ("boundaries", lambda sides: {"inlet": [[sides["inlet"][0, 0], sides["outlet"][0, 0]]]}, "no side of any cell"),
    ],
)
def test_bad_lists_are_refused(lists, key, change, words):
    with pytest.raises(slipflow.InputError, match=words):
        slipflow.Mesh(**lists | {key: change(lists[key])})


def drag(mesh):
    return slipflow.solve("channel", {"mesh.file": mesh}).summary["boundaries"]["sphere"]["force"][0]


def test_meshio_and_gmsh_give_the_file_s_own_mesh():
    import gmsh

    path = ROOT / "meshes/channel.msh"
    gmsh.initialize(interruptible=False)
    gmsh.open(str(path))
    meshes = [slipflow.Mesh.from_gmsh(), slipflow.Mesh.from_meshio(meshio.read(path))]
    gmsh.finalize()
    assert_allclose([drag(mesh) for mesh in meshes], drag(path), rtol=1e-6)


def test_pyvista_s_voxels_and_surfaces(slit):
    grid = pyvista.ImageData(dimensions=(5, 5, 3), spacing=(1, 0.5, 0.5), origin=(0, -1, 0))
    surface = grid.extract_surface(algorithm=None)
    x, y, z = surface.cell_centers().points.T
    parts = {"inlet": x == 0, "outlet": x == 4, "floor": y == -1, 7: y == 1, "sides": z % 1 == 0}
    mesh = slipflow.Mesh.from_pyvista(grid, boundaries={key: surface.extract_cells(own) for key, own in parts.items()})
    changes = {"mesh": mesh, "boundary.sides.type": "slip", "boundary.inlet.velocity": ["1 - y^2", 0, 0]}
    assert_allclose(slipflow.solve(slit, changes).at([2, 0.5, 0.3])[0], [0.75, 0, 0], atol=1e-6)
