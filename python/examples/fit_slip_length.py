"""The slip length of a capillary's wall, from a measured flow rate. Units are SI."""

from math import pi

from scipy.optimize import brentq

import slipflow

RADIUS, LENGTH, VISCOSITY, DROP = 5e-6, 20e-6, 1e-3, 100.0
MEASURED = 1.47e-12

case = {
    "mesh": {"shape": "pipe", "radius": RADIUS, "length": LENGTH, "cells": [8, 4]},
    "fluid": {"viscosity": VISCOSITY},
    "boundary": {
        "inlet": {"type": "pressure", "pressure": DROP},
        "outlet": {"type": "pressure", "pressure": 0},
        "wall": {"type": "slip"},
    },
}
session = slipflow.Session()  # It keeps the mesh, and starts each solve from the last.


def misfit(slip_length: float) -> float:
    solution = session.solve(case, {"boundary.wall.slip_length": slip_length})
    return float(solution.summary["boundaries"]["outlet"]["flux"] / MEASURED - 1)


fitted = brentq(misfit, 1e-9, 1e-6, xtol=1e-12)
by_formula = RADIUS / 4 * (MEASURED * 8 * VISCOSITY * LENGTH / (pi * RADIUS**4 * DROP) - 1)
print(f"slip length {1e9 * fitted:.1f} nm; by Poiseuille's formula, {1e9 * by_formula:.1f} nm")
