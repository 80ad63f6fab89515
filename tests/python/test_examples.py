"""The package's examples, and the manual's code."""

import re
import runpy
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

ROOT = Path(__file__).parents[2]
pytestmark = pytest.mark.filterwarnings("error::slipflow.ModelWarning")


def names_of(example):
    return runpy.run_path(str(ROOT / f"python/examples/{example}.py"))


def test_the_fitted_slip_length_is_that_of_poiseuille_s_formula():
    names = names_of("fit_slip_length")
    assert_allclose(names["fitted"], names["by_formula"], rtol=5e-3)


def test_the_resistance_matrix_is_symmetric_and_has_the_spheroid_s_axis():
    matrix = names_of("resistance_matrix")["matrix"]
    diagonal = np.diag(matrix)
    assert_allclose(matrix, np.diag(diagonal), atol=2e-3 * diagonal.max())
    assert_allclose(diagonal[[1, 4]], diagonal[[2, 5]], rtol=2e-3)
    assert 6 * np.pi < diagonal[0] < diagonal[1] and 8 * np.pi < diagonal[3] < diagonal[4]


def test_the_voxels_permeability_is_near_that_of_zick_and_homsy_s_spheres():
    names = names_of("voxel_permeability")
    radius = (0.216 * 3 / (4 * np.pi)) ** (1 / 3)
    # The voxels' steps make each sphere larger by some part of a voxel.
    assert 0.8 < names["permeability"] / names["length"] ** 2 * (6 * np.pi * radius * 7.442) < 1


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_manual_s_code_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)
    Path("manual.py").write_text("\n".join(blocks), encoding="utf-8")
    names = runpy.run_path("manual.py")
    assert names["solution"].summary["solver"]["converged"]
