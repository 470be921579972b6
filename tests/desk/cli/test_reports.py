"""`backstop explain` and `backstop report`, on a real drill whose server has stopped."""

import json

import pytest

from tests.desk.reports.support import published, scenario
from tests.support import backstop

pytestmark = [pytest.mark.server, pytest.mark.long]
NAME = "[red]<b>=1+1"


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    folder = tmp_path_factory.mktemp("drill")
    data = json.loads(json.dumps(published()).replace('"D"', json.dumps(NAME)))
    played = backstop("drill", scenario(folder, data), "--home", folder / "home")
    assert played.returncode == 0, played.stderr
    return folder / "home"


def test_explain_shows_the_formulas_to_people_and_the_amounts_to_programs(home):
    shown = backstop("explain", "C", "--home", home).stdout
    assert shown.startswith("DRILL") and f"the default of {NAME}" in shown
    assert "9.2% × $35,000,000.00 × 100% = $3,220,000.00" in shown
    [explanation] = json.loads(backstop("explain", "C", "--json", "--home", home).stdout)
    assert (explanation["charged"], explanation["drill"]) == ("4308322.01", True)


def test_report_finds_the_only_default_and_writes_the_form_that_the_name_asks_for(home, tmp_path):
    assert backstop("report", "--output", tmp_path / "a.html", "--home", home).returncode == 0
    page = (tmp_path / "a.html").read_text(encoding="utf-8")
    assert "Approved charge-1" in page and "Hold an auction." in page and "<svg" in page
    done = backstop("report", "--output", tmp_path / "c.xlsx", "--member", "C", "--json", "--home", home)
    assert json.loads(done.stdout)["kind"] == "statement"
    assert (tmp_path / "c.xlsx").read_bytes().startswith(b"PK")


@pytest.mark.parametrize(
    ("name", "more", "cause"),
    [("a.pdf", (), "must end in"), ("no/a.html", (), "No such file"), ("a.html", ("--member", "Q"), "not a member")],
)
def test_wrong_input_exits_with_2_and_writes_nothing(home, tmp_path, name, more, cause):
    done = backstop("report", "--output", tmp_path / name, *more, "--home", home)
    assert (done.returncode, list(tmp_path.iterdir())) == (2, [])
    assert cause in done.stderr
