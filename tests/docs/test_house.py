"""The steps of docs/reference/house.md, run as the manual gives them."""

import re
import shlex

import pytest

from desk.files.wording import read_wording
from tests.support import ROOT, backstop

PAGE = (ROOT / "docs/reference/house.md").read_text()


@pytest.mark.server
@pytest.mark.exhaustive
def test_the_page_leads_from_a_members_file_to_an_explained_drill(tmp_path):
    names = ("parameters", "drill", "wording")
    for name, text in zip(names, re.findall(r"```toml\n(.*?)```", PAGE, re.DOTALL), strict=True):
        (tmp_path / f"{name}.toml").write_text(text)
    assert read_wording(tmp_path / "wording.toml").cite("Rule 1006(a)") == "Article 9"
    lines = "".join(re.findall(r"```sh\n(.*?)```", PAGE, re.DOTALL)).splitlines()
    runs = [backstop(*shlex.split(line)[1:], cwd=tmp_path) for line in lines]
    assert [run.stderr for run in runs if run.returncode] == []
    for figure in ("€7,000,000.00", "Tue 2026-04-07 09:00 CEST", "own funds spared"):
        assert figure in PAGE
        assert figure in runs[-1].stdout
    assert "NYSE" not in runs[-1].stdout
