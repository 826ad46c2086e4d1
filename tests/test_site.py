import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
REFERENCE = runpy.run_path(str(ROOT / "docs" / "reference.py"))


@pytest.mark.parametrize("page", REFERENCE["PAGES"])
def test_the_reference_is_current(page):
    committed = (ROOT / "docs" / page).read_text(encoding="utf-8")
    assert committed == REFERENCE["current"](page), "Run: python docs/reference.py"


def test_the_site_builds_with_every_link_whole_and_loads_nothing_from_outside(tmp_path):
    words = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", tmp_path]
    done = subprocess.run(words, cwd=ROOT, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    assert 'href="study-files.html"' in (tmp_path / "index.html").read_text(encoding="utf-8").split("<article")[1]
    for page in tmp_path.rglob("*.html"):
        assert not re.findall(r'<(?:link|script|img)[^>]*="(?:https?:)?//[^"]*', page.read_text(encoding="utf-8")), page
