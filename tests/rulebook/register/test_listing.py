import json
import pkgutil
import subprocess
import sys
from fnmatch import filter as matching
from pathlib import Path

import pytest

from rulebook.editions import EDITIONS, Rules
from rulebook.register.filings import FILINGS
from rulebook.register.house import BEYOND
from rulebook.register.listing import parameters, register
from rulebook.register.provision import provision
from rulebook.register.readings import READINGS
from rulebook.revisions import Revision
from tests.rulebook.occ.sizing.support import run

PROVISIONS = [each for filing in FILINGS for each in filing.provisions] + list(BEYOND)


def faults(entry):
    found = ["names no function"] if "computed" in entry.treatments and not entry.functions else []
    for path in entry.functions:
        try:
            if not callable(pkgutil.resolve_name(path)):
                found.append(f"{path} is no function")
        except (ImportError, AttributeError):
            found.append(f"{path} does not exist")
    return found


def test_every_computed_provision_names_functions_that_exist():
    assert {each.rule: faults(each) for each in PROVISIONS if faults(each)} == {}


@pytest.mark.parametrize("functions", ["", "money.no_such_function", "no_such_module.rounded", "money.ZERO"])
def test_a_computed_provision_with_no_real_function_is_caught(functions):
    assert faults(provision("Rule 1", "Subject", "computed", "Summary", functions=functions))


def test_every_parameter_stands_under_a_provision_and_every_one_named_exists():
    names = [each.name for each in parameters(Rules())]
    patterns = [pattern for each in PROVISIONS for pattern in each.parameters]
    assert [pattern for pattern in patterns if not matching(names, pattern)] == []
    assert set(names) - {name for pattern in patterns for name in matching(names, pattern)} == set()


def test_every_reading_stands_under_a_provision_and_every_one_named_exists():
    assert {key for each in PROVISIONS for key in each.readings} == set(READINGS)


def test_the_eight_phlx_provisions_and_no_others_are_reserved():
    listed = json.loads(run("rules", "--json"))
    reserved = [each for each in listed["provisions"] if each["treatments"] == ["reserved"]]
    numbers = ["1019", "A-2", "A-13", "D-1", "D-2", "F-3", "F-7", "F-21"]
    assert [each["rule"].split()[-1] for each in reserved] == numbers
    assert {(each["filing"], each["in_force"]) for each in reserved} == {("SR-Phlx-2015-35", False)}
    assert len(listed["filings"]) == 5


@pytest.mark.parametrize(("edition", "last_clause"), [("occ-2018", "iv"), ("occ-2019", "vi")])
def test_each_edition_has_its_own_trigger_clauses_in_force(edition, last_clause):
    in_force = [entry for entry in register(EDITIONS[edition]).provisions if entry.in_force]
    values = [each.value for entry in in_force for each in entry.parameters if each.name.endswith("trigger_clauses")]
    assert [value[-1] for value in values] == [last_clause]


def test_the_listing_marks_overrides_and_assumptions(tmp_path):
    (tmp_path / "p.json").write_text('{"sizing": {"fixed_amount": 750000}}')
    printed = run("rules", "--parameters", tmp_path / "p.json")
    assert "sizing.fixed_amount = $750,000 (overridden)" in printed
    assert printed.count("(overridden)") == 1
    assert "nscc.family_equity_5 = 50% (assumed)" in printed


def test_every_revision_says_what_it_changed():
    listed = json.loads(run("rules", "--json"))["revisions"]
    assert list(listed) == [str(each.value) for each in Revision]
    assert "not pledged already" in listed["2"]
    assert f"2. {listed['2']}" in run("rules")


def test_the_rules_page_is_current():
    page = (Path(__file__).parents[3] / "docs/reference/rules.md").read_text(encoding="utf-8")
    current = page == run("rules", "--markdown")
    assert current, "regenerate it with: backstop rules --markdown > docs/reference/rules.md"


def test_the_register_loads_without_numpy():
    code = "import sys, rulebook.register.page; print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True, cwd=Path(__file__).parents[3]) == "False\n"
