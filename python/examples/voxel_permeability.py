"""The permeability of a porous medium, from an image of its voxels. Units are SI."""

import itertools

import numpy as np

import slipflow

COUNT, VOXEL = 24, 1e-6

# In the place of a scan: one period of a cubic array of spheres, which fill about 0.216 of it.
centres = (np.indices([COUNT] * 3) + 0.5) / COUNT - 0.5
is_solid = np.linalg.norm(centres, axis=0) < (0.216 * 3 / (4 * np.pi)) ** (1 / 3)

# The voxels become a region of a box, whose cells the solver then removes.
numbers = np.arange((COUNT + 1) ** 3).reshape([COUNT + 1] * 3)
square = [(0, 0), (1, 0), (1, 1), (0, 1)]
cells = [numbers[i : i + COUNT, j : j + COUNT, k : k + COUNT].ravel() for k in (0, 1) for i, j in square]
sides = {}
for (axis, name), (end, suffix) in itertools.product(enumerate("xyz"), [(0, "min"), (-1, "max")]):
    side = np.moveaxis(numbers, axis, 0)[end]
    sides[name + suffix] = np.transpose([side[i : i + COUNT, j : j + COUNT].ravel() for i, j in square])
points = VOXEL * np.indices(numbers.shape).reshape(3, -1).T
mesh = slipflow.Mesh(points, np.transpose(cells), boundaries=sides, regions={"grains": is_solid.ravel()})

periodic = {name: {"on": [name + "min", name + "max"], "type": "periodic"} for name in "xyz"}
case = {
    "mesh": mesh,
    "fluid": {"viscosity": 1e-3},
    "region": {"grains": {"solid": True}},
    "boundary": {**periodic, "grains": {"type": "no-slip"}},
}
solution = slipflow.solve(case, {"boundary.x.pressure_drop": 1.0})

length = COUNT * VOXEL
permeability = 1e-3 * solution.summary["boundaries"]["x"]["flow_rate"] / length  # Darcy's law, for a drop of 1 Pa
print(f"porosity {1 - is_solid.mean():.3f}, permeability {permeability:.3e} m²")
