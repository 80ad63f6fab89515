"""Cases, functions, errors and progress."""

import json
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import slipflow

ROOT = Path(__file__).parents[2]


def test_a_name_a_path_and_the_command_give_one_summary(tmp_path):
    command = [sys.executable, "-m", "slipflow", "run", "channel", "--json", "--out", tmp_path]
    wanted = json.loads(subprocess.check_output(command))["boundaries"]
    assert slipflow.solve("channel").summary["boundaries"] == wanted
    assert slipflow.solve(ROOT / "cases/channel.toml").summary["boundaries"] == wanted
    assert subprocess.run([*command, "--set", "fluid.viscosity=-1"], check=False, capture_output=True).returncode == 2


def test_numpy_numbers_paths_and_odd_text_are_taken():
    title = 'a "b"\n\\ \x7f 流 🌊'
    changes = {
        "title": title,
        "mesh.file": ROOT / "meshes/channel.msh",
        "mesh.refine": np.int8(0),
        "mesh.curved": np.True_,
        "fluid.viscosity": np.float32(0.5),
        "output.probes": np.array([[0.5, 0, 0]]),
    }
    summary = slipflow.solve("channel", changes).summary
    assert summary["title"] == title and summary["probes"][0]["at"] == [0.5, 0, 0]


def test_functions_equal_their_formulas_in_few_calls_on_the_caller_s_thread():
    sizes, threads = [], set()

    def force(x):
        sizes.append(x.shape[1])
        threads.add(threading.get_ident())
        return [-x[1], x[0] * x[2], 0]

    case = {"mesh": {"shape": "ball", "radius": 1, "cells": 12}, "boundary": {"wall": {"type": "no-slip"}}}
    wanted = slipflow.solve(case, {"fluid": {"viscosity": "2 + x", "force": ["-y", "x*z", 0]}})
    for given in (force, [lambda x: -x[1], "x*z", 0]):
        found = slipflow.solve(case, {"fluid": {"viscosity": lambda x, base=2: base + x[0], "force": given}})
        assert_allclose(found.velocity, wanted.velocity, atol=1e-8)
    assert threads == {threading.get_ident()} and len(sizes) < 40 and max(sizes) > 10_000


def test_a_second_argument_is_the_time_and_a_run_resumes(slit, tmp_path):
    slit["boundary"]["inlet"]["velocity"] = lambda x, t: [t * (1 - x[1] ** 2), 0]
    slit |= {"time": {"step": 0.5, "end": 1}, "fluid": {"viscosity": 1, "density": 0}}
    session, seen = slipflow.Session("cpu"), []
    session.run(slit, tmp_path)
    solution = session.resume(slit, tmp_path, {"time.end": 2}, progress=seen.append)
    assert [own.step.time for own in seen if own.phase == "step"] == [1.5, 2]
    assert_allclose(solution.at([2, 0])[0], [2, 0], atol=1e-6)
    assert (tmp_path / "series.csv").is_file()


def test_a_function_may_sample_another_solution(slit):
    first = slipflow.solve(slit)
    second = slipflow.solve(slit, {"boundary.inlet.velocity": lambda x: 3 * first.at(x.T)[0].T}, threads=1)
    assert_allclose(second.velocity, 3 * first.velocity, atol=1e-6)


@pytest.mark.parametrize(
    "key, value, words",
    [
        ("fluid.viscosity", -1, "positive"),
        ("fluid.viscosty", 1, "did you mean `viscosity`"),
        ("fluid.viscosity", 1j, "complex"),
        ("fluid.viscosity", lambda x: x, "shape"),
        ("fluid.viscosity", lambda x: None, "NoneType"),
        ("fluid.viscosity", lambda x: 1j + x[0], "real numbers"),
        ("fluid.viscosity", lambda x, y: 1, "`x, t`"),
        ("fluid.viscosity", lambda x: np.nan * x[0], "NaN"),
        ("fluid.force", lambda x: x[0], "vector"),
    ],
)
def test_bad_input_names_its_key(slit, key, value, words):
    with pytest.raises(slipflow.InputError, match=words) as caught:
        slipflow.solve(slit, {key: value})
    assert pickle.loads(pickle.dumps(caught.value)).key == key and "--set" not in str(caught.value)


def test_each_kind_of_failure_has_its_class(slit, tmp_path):
    with pytest.raises(slipflow.NotConvergedError):
        slipflow.solve("ball", {"mesh.cells": 8, "solver.max_iterations": 2})
    with pytest.raises(slipflow.ResourceError):
        slipflow.solve("ball", {"mesh.cells": 4000})
    with pytest.raises(ValueError, match="did you mean `gpu`"):
        slipflow.Session("gpus")
    with pytest.warns(slipflow.ModelWarning, match="no effect") as caught:
        slipflow.solve(slit, {"output.cut": "z = 0"})
    assert caught[0].filename == __file__


def test_the_caller_s_exception_comes_back_and_the_session_goes_on(slit):
    session, mine = slipflow.Session("gpu"), LookupError("mine")

    def fail(_):
        raise mine

    for arguments in ({"changes": {"fluid.viscosity": fail}}, {"progress": fail}):
        with pytest.raises(LookupError) as caught:
            session.solve(slit, **arguments)
        assert caught.value is mine
    assert_allclose(session.solve(slit).at([2, 0])[1], 2, atol=1e-6)


@pytest.mark.skipif(sys.platform == "win32", reason="a process cannot send itself Ctrl-C there")
def test_another_thread_runs_meanwhile_and_its_ctrl_c_leaves_a_checkpoint(slit, tmp_path):
    def interrupt():
        while not (tmp_path / "series.csv").exists():
            time.sleep(0.01)
        os.kill(os.getpid(), signal.SIGINT)

    # A job in the background starts with Ctrl-C ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=interrupt, daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        slipflow.run(slit, tmp_path, {"time": {"step": 1e-3, "end": 30}})
    assert list(tmp_path.glob("checkpoints/*.checkpoint"))
