"""The resistance matrix of a spheroid in a spherical container: the forces and torques of its six rigid motions."""

import numpy as np

import slipflow

STRETCH = 1.5  # of the unit sphere, along x

case = {
    "define": {"r": "sqrt(x^2 + y^2 + z^2)"},
    "mesh": {
        "shape": "shell",
        "radii": [1, 4],
        "cells": [6, 6],
        "map": [f"x*(1 + {STRETCH - 1}*(4 - r)/(3*r))", "y", "z"],
    },
    "fluid": {"viscosity": 1},
    "boundary": {"body": {"on": "inner", "type": "velocity"}, "outer": {"type": "no-slip"}},
}
session = slipflow.Session()  # It keeps the mesh and the preconditioner.

matrix = np.empty((6, 6))
for column, motion in enumerate(np.eye(6)):
    velocity = {"boundary.body.velocity": lambda x, own=motion: own[:3, None] + np.cross(own[3:], x, axis=0)}
    body = session.solve(case, velocity).summary["boundaries"]["body"]
    matrix[:, column] = -np.r_[body["force"], body["torque"]]

print(np.array2string(matrix, precision=2, suppress_small=True))
