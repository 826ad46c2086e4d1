"""Notebooks in a real Jupyter kernel."""

import os
import tempfile
from contextlib import contextmanager
from pathlib import Path

import nbformat
from nbclient import NotebookClient

ROOT = Path(__file__).resolve().parents[1]


@contextmanager
def kernel(folder):
    """Yields a client whose kernel works in this folder. It talks through files, and opens no port."""
    client = NotebookClient(nbformat.v4.new_notebook(), timeout=900, kernel_name="python3", allow_errors=True)
    client.km = client.create_kernel_manager()
    variables = os.environ | {"PYTHONPATH": str(ROOT), "IPYTHONDIR": str(folder / ".ipython")}
    # With this, ipykernel would leave what is written to the process's own stderr out of the notebook.
    variables.pop("PYTEST_CURRENT_TEST", None)
    # The path of a socket must be short.
    with tempfile.TemporaryDirectory() as sockets:
        client.km.transport, client.km.ip = "ipc", f"{sockets}/kernel"
        with client.setup_kernel(cwd=str(folder), env=variables):
            yield client


def execute(client, source):
    """The outputs of one more cell."""
    cell = nbformat.v4.new_code_cell(source)
    client.nb.cells.append(cell)
    client.execute_cell(cell, len(client.nb.cells) - 1)
    return cell.outputs


def clean(outputs):
    """The outputs, which must hold no error and nothing in red."""
    for each in outputs:
        assert each.output_type != "error", "\n".join(each.traceback)
        assert each.get("name") != "stderr", each.text
    return outputs


def text_of(outputs):
    return "\n".join(each.get("text") or each.data.get("text/plain", "") for each in clean(outputs))
