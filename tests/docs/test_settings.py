"""The manual names every setting that the code reads from the environment."""

import re

from tests.support import ROOT


def test_the_operations_page_lists_every_setting_and_no_other():
    sources = (path for package in ("desk", "workflows", "activities") for path in (ROOT / package).rglob("*.py"))
    read = {name for path in sources for name in re.findall(r'"(BACKSTOP_[A-Z_]+)"', path.read_text())}
    assert set(re.findall(r"^\| `(BACKSTOP_\w+)`", (ROOT / "docs" / "operations.md").read_text(), re.M)) == read
