"""Every page and report has a browser test that calls `check` on it. These guards need no browser."""

import re
from pathlib import Path

from tests.desk.web.pages.test_browser import TEMPLATES

DESK = TEMPLATES.parents[1]
REPORTS = {
    "reports/defaults.py": "post-mortem",
    "reports/statements.py": "statement",
    "reports/claims.py": "claim",
    "drills/exercises/scorecard.py": "scorecard",
    "stress/report.py": "sweep",
}
"""Each file that makes a report, and the name of that report's check."""


def checked():
    tests = "".join(path.read_text() for path in Path(__file__).parents[1].rglob("test_*.py"))
    return set(re.findall(r'await check\(.*?, "([a-z-]+)"', tests))


def test_every_page_has_a_check_named_after_its_template():
    extended = {path.stem: re.search(r'{% extends "(\w+)', path.read_text()) for path in TEMPLATES.glob("*.html")}
    frames = {found[1] for found in extended.values() if found}
    pages = {name.replace("_", "-") for name, found in extended.items() if found and name not in frames}
    assert "desk" in pages
    assert pages - checked() == set()


def test_every_report_has_a_check():
    makers = {path for path in DESK.rglob("*.py") if re.search(r"\bReport\(", path.read_text())}
    assert {path.relative_to(DESK).as_posix() for path in makers} == set(REPORTS)
    assert set(REPORTS.values()) - checked() == set()
