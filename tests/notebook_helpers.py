"""Writing a small notebook for a test, and reading what an executed one shows."""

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
