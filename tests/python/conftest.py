import numpy as np
import pytest

import slipflow


@pytest.fixture
def lists():
    """A slit from (0, -1) to (4, 1), with its points and cells in no order."""
    count, random = 9, np.random.default_rng(1999)
    grid = random.permutation(count * count).reshape(count, count)
    points = np.empty((count * count, 2))
    points[grid] = np.stack(np.meshgrid(np.linspace(0, 4, count), np.linspace(-1, 1, count), indexing="ij"), axis=-1)
    a, b, c, d = (own.ravel() for own in (grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]))
    lines = {"inlet": grid[0], "outlet": grid[-1], "floor": grid[:, 0], 7: grid[:, -1]}
    sides = {name: np.c_[line[:-1], line[1:]] for name, line in lines.items()}
    return {"points": points, "cells": random.permutation(np.r_[np.c_[a, b, c], np.c_[a, d, c]]), "boundaries": sides}


@pytest.fixture
def slit(lists):
    """Its flow is u = 1 - y², p = 4 - x."""
    return {
        "mesh": slipflow.Mesh(**lists),
        "fluid": {"viscosity": 0.5},
        "boundary": {
            "inlet": {"type": "velocity", "velocity": ["1 - y^2", 0]},
            "outlet": {"type": "outflow"},
            "walls": {"on": ["floor", 7], "type": "no-slip"},
        },
    }
