"""Other tools open what slipflow writes: VTK's own reader, meshio, and a JSON Schema validator."""

import csv
import itertools
import json
import os
import subprocess
import tomllib
from pathlib import Path

import jsonschema
import meshio
import numpy as np
import pytest
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkFiltersCore import vtkThreshold
from vtkmodules.vtkFiltersGeometry import vtkGeometryFilter
from vtkmodules.vtkFiltersVerdict import vtkCellSizeFilter
from vtkmodules.vtkIOXML import (
    vtkXMLPolyDataWriter,
    vtkXMLPUnstructuredGridReader,
    vtkXMLUnstructuredGridReader,
    vtkXMLUnstructuredGridWriter,
)
from vtkmodules.vtkIOXMLParser import vtkXMLDataParser

ROOT = Path(__file__).resolve().parents[2]
ODD = "=a<b> & \"c\", 'd' ]]> é流"
CELLS = {
    (2, "taylor-hood"): ("triangle6", "line3"),
    (2, "mini"): ("triangle", "line"),
    (3, "taylor-hood"): ("tetra10", "triangle6"),
    (3, "mini"): ("tetra", "triangle"),
}


def slipflow(*arguments, launcher=()):
    command = [*launcher, os.environ["SLIPFLOW"], *map(str, arguments), "--json"]
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)


def read(path):
    """meshio's mesh, once VTK has found the same in the file; and the cells' total size by VTK."""
    reader, sizes, mesh = vtkXMLUnstructuredGridReader(), vtkCellSizeFilter(), meshio.read(path)
    reader.SetFileName(str(path))
    sizes.SetInputConnection(reader.GetOutputPort())
    sizes.Update()
    grid = sizes.GetOutput()
    assert np.array_equal(vtk_to_numpy(grid.GetPoints().GetData()), mesh.points)
    assert np.array_equal(vtk_to_numpy(grid.GetCells().GetConnectivityArray()), mesh.cells[0].data.ravel())
    for name, values in mesh.point_data.items():
        assert np.array_equal(vtk_to_numpy(grid.GetPointData().GetArray(name)).ravel(), values.ravel())
    return mesh, sum(vtk_to_numpy(grid.GetCellData().GetArray(key)).sum() for key in ("Length", "Area", "Volume"))


def assert_shear_flow(mesh, time):
    x, y, _ = mesh.points.T
    assert np.allclose(mesh.point_data["velocity"], np.outer(time * y, [1, 0, 0]), atol=1e-6)
    assert np.allclose(mesh.point_data["pressure"].ravel(), x - 1, atol=1e-5)


@pytest.mark.parametrize(("dimension", "element"), CELLS)
def test_fields_walls_and_frames(tmp_path, dimension, element):
    (tmp_path / "case.toml").write_text(
        f"""
        title = {json.dumps(ODD)}
        mesh = {{shape = "box", min = {[0] * dimension}, max = {[2, 1, 1][:dimension]}, cells = {[3] * dimension}}}
        fluid.viscosity = 1
        method.element = "{element}"
        boundary.{json.dumps(ODD)} = {{on = "all", type = "velocity"}}
        exact = {{velocity = {["t*y", 0, 0][:dimension]}, pressure = "x - 1", manufacture = true}}
        time = {{step = 0.5, end = 2}}
        output = {{every = 2, indicators = true}}
        """
    )
    out = tmp_path / ODD
    summary = slipflow("run", tmp_path / "case.toml", "--out", out)
    assert summary["title"] == ODD

    (inside, volume), (walls, area) = read(out / "solution.vtu"), read(out / "boundary.vtu")
    assert (inside.cells[0].type, walls.cells[0].type) == CELLS[dimension, element]
    assert np.allclose([volume, area], [2, summary["boundaries"][ODD]["area"]])
    assert inside.cell_data["indicator"][0].size == summary["mesh"]["cells"]
    assert_shear_flow(inside, 2)
    assert np.isclose(np.abs(walls.point_data["wall_shear_stress"]).max(), 2, atol=1e-4)

    # VTK leaves the reading of collections to ParaView, which does it with this parser.
    parser = vtkXMLDataParser()
    parser.SetFileName(str(out / "solution.pvd"))
    assert parser.Parse() and parser.GetRootElement().GetAttribute("type") == "Collection"
    collection = parser.GetRootElement().GetNestedElement(0)
    frames = [collection.GetNestedElement(k) for k in range(collection.GetNumberOfNestedElements())]
    assert [float(frame.GetAttribute("timestep")) for frame in frames] == [1, 2]
    for time, frame in enumerate(frames, 1):
        assert_shear_flow(read(out / frame.GetAttribute("file"))[0], time)

    with open(out / "series.csv", encoding="utf-8", newline="") as series:
        assert float(list(csv.DictReader(series))[-1][f"flux {ODD}"]) == summary["boundaries"][ODD]["flux"]


def test_a_curved_mesh_with_an_odd_group(tmp_path):
    name = ODD.replace('"', "")
    text = (ROOT / "meshes/channel.msh").read_bytes().replace(b'"sphere"', f'"{name}"'.encode())
    (tmp_path / "odd.msh").write_bytes(text)
    facts = slipflow("mesh", tmp_path / "odd.msh", "--out", tmp_path / "odd.vtu")
    assert name in facts["boundaries"]
    assert np.isclose(read(tmp_path / "odd.vtu")[1], facts["volume"], rtol=1e-3)

    mesh = f"mesh.file={json.dumps(str(tmp_path / 'odd.msh'))}"
    slipflow("run", "channel", "--set", mesh, "--set", f"boundary.sphere.on={json.dumps(name)}", "--out", tmp_path)
    walls, _ = read(tmp_path / "boundary.vtu")
    on_sphere = walls.points[walls.point_data["boundary"].ravel() == 3]
    assert len(on_sphere) > 100 and np.allclose(np.linalg.norm(on_sphere - [1.5, 0, 0], axis=1), 0.3)


def test_the_schema_takes_every_case_and_no_misspelt_one():
    schema = slipflow("schema")
    jsonschema.Draft7Validator.check_schema(schema)
    validator = jsonschema.Draft7Validator(schema)
    for folder in ("cases", "tests/cases", "validation/cases"):
        for path in (ROOT / folder).iterdir():
            validator.validate(tomllib.loads(path.read_text(encoding="utf-8")))
    ball = (ROOT / "cases/ball.toml").read_text(encoding="utf-8")
    for right, wrong in [("viscosity", "viscocity"), ('"slip"', '"slop"'), ("manufacture = true", "manufacture = 1")]:
        assert not validator.is_valid(tomllib.loads(ball.replace(right, wrong)))


def test_the_pieces_of_ranks_make_up_the_whole(tmp_path):
    launcher = "mpirun --allow-run-as-root --oversubscribe --mca btl self,vader --mca oob_tcp_if_include lo -n 3"
    summary = slipflow("run", "channel", "--device", "cpu", "--out", tmp_path, launcher=launcher.split())
    areas = sum(boundary["area"] for boundary in summary["boundaries"].values())
    for name, measure, size in [("solution", "Volume", summary["mesh"]["volume"]), ("boundary", "Area", areas)]:
        reader, sizes = vtkXMLPUnstructuredGridReader(), vtkCellSizeFilter()
        reader.SetFileName(str(tmp_path / f"{name}.pvtu"))
        sizes.SetInputConnection(reader.GetOutputPort())
        sizes.Update()
        grid = sizes.GetOutput()
        assert reader.GetNumberOfPieces() == 3 and grid.GetPointData().GetNumberOfArrays() >= 2
        assert np.isclose(vtk_to_numpy(grid.GetCellData().GetArray(measure)).sum(), size, rtol=1e-3)


def sample(name):
    reader = vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(ROOT / "tests/samples/formats" / name))
    return reader


@pytest.mark.parametrize("compressor", ["None", "ZLib", "LZ4", "LZMA"])
def test_every_encoding_of_vtk_is_read(tmp_path, compressor):
    reader, wanted = sample("mixed.vtu"), slipflow("mesh", ROOT / "tests/samples/formats/mixed.vtu")
    choices = [("Ascii", "Binary", "Appended"), (0, 1), ("UInt32", "UInt64"), ("LittleEndian", "BigEndian")]
    for mode, is_encoded, header, order in itertools.product(*choices):
        writer = vtkXMLUnstructuredGridWriter()
        writer.SetInputConnection(reader.GetOutputPort())
        for setting in (f"DataModeTo{mode}", f"CompressorTypeTo{compressor}", f"HeaderTypeTo{header}"):
            getattr(writer, f"Set{setting}")()
        getattr(writer, f"SetByteOrderTo{order}")()
        writer.SetEncodeAppendedData(is_encoded)
        writer.SetBlockSize(512)
        writer.SetFileName(str(tmp_path / "mesh.vtu"))
        writer.Write()
        found = slipflow("mesh", tmp_path / "mesh.vtu")
        assert (found["areas"], found["regions"]) == (wanted["areas"], wanted["regions"])


def test_facets_come_from_a_folder_of_surfaces_or_from_a_second_file(tmp_path):
    mesh = meshio.read(ROOT / "tests/samples/formats/mixed.vtu")
    meshio.Mesh(mesh.points, [block for block in mesh.cells if block.dim == 3]).write(tmp_path / "cells.vtu")
    (tmp_path / "mesh-surfaces").mkdir()
    wanted = [2.25, slipflow("mesh", ROOT / "tests/samples/formats/mixed.vtu")["areas"]["2"]]
    reader = sample("mixed.vtu")
    for name, tag in [("floor", 1), ("lid", 2)]:
        chosen, surface, writer = vtkThreshold(), vtkGeometryFilter(), vtkXMLPolyDataWriter()
        chosen.SetInputConnection(reader.GetOutputPort())
        chosen.SetInputArrayToProcess(0, 0, 0, 1, "tags")
        chosen.SetLowerThreshold(tag)
        chosen.SetUpperThreshold(tag)
        surface.SetInputConnection(chosen.GetOutputPort())
        writer.SetInputConnection(surface.GetOutputPort())
        writer.SetFileName(str(tmp_path / f"mesh-surfaces/{name}.vtp"))
        writer.Write()
    areas = slipflow("mesh", tmp_path / "cells.vtu")["areas"]
    assert np.allclose([areas["floor"], areas["lid"]], wanted)
    areas = slipflow("mesh", tmp_path / "cells.vtu", "--facets", ROOT / "tests/samples/formats/hdf.xdmf")["areas"]
    assert np.allclose([areas["1"], areas["2"]], wanted) and "lid" not in areas


def test_a_layered_mantle_has_its_regions_and_its_surface_speed(tmp_path):
    slipflow("run", "layered-mantle", "--out", tmp_path)
    mesh, _ = read(tmp_path / "solution.vtu")
    regions, viscosities = (mesh.cell_data[name][0].ravel() for name in ("region", "viscosity"))
    assert np.allclose(viscosities / np.array([3e22, 1e20, 1e23])[regions.astype(int) - 1], 1)
    on_top = mesh.point_data["velocity"][np.linalg.norm(mesh.points, axis=1) > 6370e3]
    assert np.isclose(3.156e9 * np.sqrt((on_top**2).sum(axis=1).mean()), 0.435, rtol=0.02)


def test_a_scalar_is_a_point_array(tmp_path):
    slipflow("run", ROOT / "validation/cases/convection.toml", "--set", "define.Ra=0", "--out", tmp_path)
    mesh, _ = read(tmp_path / "solution.vtu")
    assert np.allclose(mesh.point_data["T"].ravel(), 1 - mesh.points[:, 1], atol=1e-6)
