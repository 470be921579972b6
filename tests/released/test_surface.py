"""Programs written for a release keep working: nothing that they could see is removed, renamed or of another type."""

import json
import subprocess
import sys
from pathlib import Path

import pytest
import typer

from tests.released.surface.declared import describe_commands
from tests.released.surface.description import Description, breaks

HERE = Path(__file__).parent
RELEASES = [json.loads(path.read_text()) for path in sorted(HERE.glob("*/surface.json"))]


@pytest.mark.parametrize("tour", ["offline", pytest.param("live", marks=pytest.mark.server)])
@pytest.mark.long
def test_what_was_released_is_as_it_was(tour):
    toured = subprocess.run(
        [sys.executable, "-m", "surface", tour], cwd=HERE, capture_output=True, text=True, timeout=600
    )
    assert toured.returncode == 0, toured.stderr
    found = [fault for release in RELEASES for fault in breaks(release[tour], json.loads(toured.stdout)[tour])]
    assert not found, "\n".join(found)


def test_each_released_command_and_route_was_seen_at_work():
    seen = RELEASES[0]["offline"] | RELEASES[0]["live"]
    declared = {subject.removeprefix("usage: "): seen[subject] for subject in seen if subject.startswith("usage: ")}
    with_json = [name for name, places in declared.items() if "--json" in places]
    routes = [name for name in declared if name.startswith(("GET ", "POST "))]
    assert (len(with_json), len(routes)) == (71, 28)
    assert [name for name in with_json if "$" not in seen.get(name, ())] == []
    assert [name for name in routes if "200 answer" not in seen.get(name, ())] == []


def described(value):
    description = Description()
    description.observe("journal", value)
    return description.facts()


def journal(**changes):
    charge = {"kind": "charge", "number": 1, "detail": {"reason": "a default", "calls": {"A": "1.00", "B": "2.00"}}}
    other = {"kind": "cost", "number": 2, "detail": {"reason": "a fee"}}
    return [charge | changes, other]


@pytest.mark.parametrize(
    ("changes", "place"),
    [
        ({"detail": {"calls": {"A": "1.00"}}}, "$[].detail(charge).reason is gone"),
        ({"detail": {"reason": {"kind": "default"}, "calls": {"A": "1.00"}}}, "$[].detail(charge).reason has lost"),
        ({"detail": {"reason": "", "calls": {"A": "1.00", "B": 2}}}, "$[].detail(charge).calls.* has lost"),
        ({"detail": {"reason": "", "calls": {"A": "$1.00"}}}, "['always an amount']"),
        ({"number": None}, "$[].number has lost [] and gained ['null']"),
        ({"kind": "loss"}, "$[].detail(charge) is gone"),
    ],
)
def test_a_change_at_any_depth_is_a_break(changes, place):
    assert place in "\n".join(breaks(described(journal()), described(journal(**changes))))


def test_other_words_and_figures_and_new_keys_and_kinds_are_no_break():
    today = journal(revision=2, detail={"reason": "in other words", "calls": {"C": "3.00"}, "layers": []})
    today.append({"kind": "new", "number": 3, "detail": {"reason": {"kind": "facts"}}})
    assert list(breaks(described(journal()), described(today))) == []


def usage(command):
    app, description = typer.Typer(add_completion=False), Description()
    app.command()(command)
    describe_commands(description, typer.main.get_command(app))
    return description.facts()


def test_an_option_may_be_added_but_not_renamed_retyped_or_required():
    def released(member: str, minutes: int = 60): ...
    def added(who: str, minutes: int = 60, reason: str = ""): ...
    def renamed(member: str, window: int = 60): ...
    def retyped(member: str, minutes: bool = False): ...
    def required(member: str, amount: str, minutes: int = 60): ...

    found = [len(list(breaks(usage(released), usage(today)))) for today in (added, renamed, retyped, required)]
    assert found == [0, 1, 1, 1]
