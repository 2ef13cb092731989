"""Each notebook on its own, without the command."""

import subprocess
import sys

import pandas as pd
import papermill
import pytest
from notebook_helpers import notebook_of

from windfarm import InputError
from windfarm.resources import NOTEBOOKS
from windfarm.study.publishing.jupyter_kernels import JupyterKernel, NotebookError, run_notebook

STUDY_NOTEBOOKS = [*sorted(NOTEBOOKS.glob("0[0-6]*.ipynb")), NOTEBOOKS / "11_winners.ipynb"]


def test_plain_papermill_gives_the_studys_runs(quick, tmp_path):
    parameters = "-p model M3 -p instance 2 -p repeats 4 -p iterations 100 -p jobs 1".split()  # noqa: SIM905
    subprocess.run(
        [sys.executable, "-m", "papermill", STUDY_NOTEBOOKS[2], "out.ipynb", *parameters], cwd=tmp_path, check=True
    )
    expected = pd.read_csv(quick / "runs.csv").query("model == 'M3' and instance == 2").reset_index(drop=True)
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "study-output/runs.csv"), expected, check_exact=True)


def test_every_notebook_refuses_a_misspelt_parameter_that_papermill_lets_through(tmp_path):
    with JupyterKernel(tmp_path) as kernel:
        for notebook in sorted(NOTEBOOKS.glob("*.ipynb")):
            papermill.execute_notebook(notebook, tmp_path / notebook.name, {"repeets": 2}, prepare_only=True)
            with pytest.raises(NotebookError, match=f"{notebook.name} failed: InputError: unknown parameter 'repeets'"):
                kernel.run(tmp_path / notebook.name)
    assert not (tmp_path / "study-output").exists()
    with pytest.raises(InputError, match="did you mean 'repeats'"):
        run_notebook(STUDY_NOTEBOOKS[2], {"repeets": 2})


def test_a_kernel_is_this_interpreter_forgets_each_notebook_and_reports_its_death(tmp_path):
    first = notebook_of(tmp_path / "first.ipynb", "import sys; left = 1; print(sys.prefix, end='')")
    with JupyterKernel(tmp_path) as kernel:
        assert kernel.run(first).cells[0].outputs[0].text == sys.prefix
        with pytest.raises(NotebookError, match=r"second\.ipynb failed: NameError"):
            kernel.run(notebook_of(tmp_path / "second.ipynb", "left"))
        with pytest.raises(NotebookError, match=r"third\.ipynb failed: its kernel died"):
            kernel.run(notebook_of(tmp_path / "third.ipynb", "import os; os._exit(1)"))
