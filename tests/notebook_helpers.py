"""Writing a small notebook for a test, and reading the code of one or what it shows."""

import ast
import json
import re
from zipfile import ZipFile

import nbformat


def notebook_of(path, *sources):
    cells = [nbformat.v4.new_code_cell(source) for source in sources]
    spec = {"name": "someone-elses", "display_name": "Other", "language": "python"}
    nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": spec}), path)
    return path


def shown(notebook, kind):
    """Return the notebook's outputs of one MIME type."""
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    return [output.data[kind] for output in outputs if kind in output.get("data", {})]


def code_nodes(notebook_json):
    """Return every node of the syntax tree of a notebook's code cells."""
    cells = ["".join(cell["source"]) for cell in json.loads(notebook_json)["cells"] if cell["cell_type"] == "code"]
    return list(ast.walk(ast.parse("\n".join(cells))))


def released_notebooks(archive_path):
    """Return the JSON of each notebook in a release's archive."""
    with ZipFile(archive_path) as archive:
        return [archive.read(name) for name in archive.namelist() if re.fullmatch(r"notebooks/\w+\.ipynb", name)]
