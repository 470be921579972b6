"""The manual names every setting that the code reads from the environment."""

import re

from tests.support import ROOT


def test_the_operations_page_lists_every_setting_and_no_other():
    sources = (path for package in ("desk", "workflows", "activities") for path in (ROOT / package).rglob("*.py"))
    read = {name for path in sources for name in re.findall(r'"(BACKSTOP_[A-Z_]+)"', path.read_text())}
    page = (ROOT / "docs/reference/operations.md").read_text()
    assert set(re.findall(r"^\| `(BACKSTOP_\w+)`", page, re.M)) == read
