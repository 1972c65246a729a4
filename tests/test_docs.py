"""The examples in the README and the manual run. A page's ```python blocks share one namespace.

A block that imports a simulator which is not installed is left out, so no other block may depend on it.
"""

import re
import sys
import textwrap
import types

import matplotlib
import pytest

from tests.helpers import ROOT, absent_simulators

BLOCK = re.compile(r"^( *)```python\n(.*?)^\1```", re.MULTILINE | re.DOTALL)
PAGES = [
    page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))] if BLOCK.search(page.read_text("utf-8"))
]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
@pytest.mark.filterwarnings("ignore:.*non-interactive")
def test_examples_run(page, tmp_path, monkeypatch):
    matplotlib.use("Agg")
    monkeypatch.chdir(tmp_path)
    module = types.ModuleType("manual_page")
    monkeypatch.setitem(sys.modules, module.__name__, module)
    text = page.read_text("utf-8")
    for block in BLOCK.finditer(text):
        # Blank lines in front make a traceback give the page's own line number.
        source = "\n" * text.count("\n", 0, block.start(2)) + textwrap.dedent(block[2])
        if not absent_simulators(source):
            exec(compile(source, str(page), "exec"), vars(module))
