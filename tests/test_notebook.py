"""The tutorial runs in a real kernel, and shows what it says."""

import json
import re

import nbformat
from jupyter_client import AsyncKernelManager
from nbclient import NotebookClient

from tests.support import ROOT

# Run after the tutorial's own cells.
_FIGURES = "print(result.to_dataframe(summary=True).set_index('method')['gap'].to_json())"


class _Client(NotebookClient):
    """Also keeps what was shown for a while and then replaced, as a progress bar is."""

    passing: list

    def process_message(self, msg, cell, cell_index):
        if msg["msg_type"] == "update_display_data":
            self.passing.append(msg["content"]["data"].get("text/html", ""))
        return super().process_message(msg, cell, cell_index)


def test_the_tutorial_trains_a_policy_that_beats_algorithm_1(tmp_path, monkeypatch):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(ROOT / "examples/tutorial.ipynb", as_version=4)
    nbformat.validate(notebook)
    notebook.cells.append(nbformat.v4.new_code_cell(_FIGURES))
    manager = AsyncKernelManager(kernel_name="python3", ip="127.0.0.1")
    client = _Client(notebook, manager, timeout=900, startup_timeout=300)
    client.passing = []
    client.execute(cwd=str(tmp_path), cleanup_kc=True)

    def outputs(code):
        [cell] = [each for each in notebook.cells if each.cell_type == "code" and code in each.source]
        return cell.outputs

    for code, word in ("gym.make(", "upload"), ("algorithm_1 =", "cost"), ("benchmark(", "my policy"):
        assert re.search(rf"<table.*{word}", outputs(code)[-1].data["text/html"], re.DOTALL)
    assert ["image/png" in each.get("data", {}) for each in outputs("plot_gantt")].count(True) == 1
    assert any("<progress" in each for each in client.passing)
    said = [each.text for each in outputs("benchmark(") + outputs(".learn(") if each.get("name") == "stderr"]
    assert [text for text in said if "Warning" in text] == []
    gaps = json.loads(outputs(_FIGURES)[0].text)
    assert gaps["my policy"] < gaps["Algorithm 1"] / 3
