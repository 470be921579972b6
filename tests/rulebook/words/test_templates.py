"""Every fact has its words, and every template has its fact."""

import ast
from collections import Counter
from decimal import Decimal
from fractions import Fraction

import pytest

from desk.drills.format import parse_time
from rulebook.facts import fact
from rulebook.words import WORDING, say, templates
from rulebook.words.templates import unworded
from tests.support import ROOT

PACKAGES = ("rulebook", "records", "activities", "workflows", "desk")


@pytest.fixture(scope="module")
def nodes():
    paths = (path for package in PACKAGES for path in (ROOT / package).rglob("*.py") if path.parent.name != "words")
    return [(path, node) for path in paths for node in ast.walk(ast.parse(path.read_text()))]


def facts_made(nodes):
    """Each call that names its kind outright, with the values that it gives, or None if it spreads a map."""
    for path, node in nodes:
        if (
            isinstance(node, ast.Call)
            and getattr(node.func, "id", "") in ("fact", "RuleError", "ShortHistory")
            and node.args
        ):
            first, names = node.args[0], {keyword.arg for keyword in node.keywords}
            for kind in (first.body, first.orelse) if isinstance(first, ast.IfExp) else (first,):
                if isinstance(kind, ast.Constant):
                    yield f"{path.relative_to(ROOT)}:{node.lineno}", kind.value, None if None in names else names


def test_every_fact_that_the_source_makes_has_a_template_and_gives_it_the_values_that_it_needs(nodes):
    made = list(facts_made(nodes))
    assert len(made) > 300
    assert [(place, kind) for place, kind, _ in made if kind not in WORDING] == []
    for place, kind, given in made:
        needed = {name for name, _ in templates.VALUE.findall(templates.OPTIONAL.sub("", WORDING[kind]))}
        assert given is None or needed <= given, place


def test_no_template_is_left_over_or_written_twice(nodes):
    named = {node.value for _, node in nodes if isinstance(node, ast.Constant) and isinstance(node.value, str)}
    by_value = ("table.", "revision.")
    unused = [kind for kind in WORDING if not {kind, kind.partition(".")[2]} & named and not kind.startswith(by_value)]
    assert unused == []
    assert max(Counter(kind for catalogue in templates.CATALOGUES for kind in catalogue.WORDS).values()) == 1


@pytest.mark.parametrize(
    ("template", "values", "text"),
    [
        (
            "{a:$}, {b:%}, {c:#}",
            {"a": Decimal("-1234.50"), "b": Fraction(69, 250), "c": 5000},
            "−$1,234.50, 27.6%, 5,000",
        ),
        ("{at:@}", {"at": parse_time("2026-07-01T09:00")}, "Wed 2026-07-01 09:00 CDT"),
        ("paid[ {a:$}][ and {b}][{b:-} alone]", {"a": Decimal("0.00"), "b": None}, "paid $0.00 alone"),
        (
            "{some} / {some:,}",
            {"some": list("abcdefghi")},
            "a, b, c, d, e, f, g, h and 1 more / a, b, c, d, e, f, g, h, i",
        ),
        ("{inner:^}", {"inner": fact("why.reversal", entry=7)}, "The reversal of entry 7"),
        ("{a} {b}", {"a": "[{b}] {b:$}", "b": "users' text"}, "[{b}] {b:$} users' text"),
    ],
)
def test_a_template_is_filled(monkeypatch, template, values, text):
    monkeypatch.setitem(WORDING, "trial", template)
    assert str(fact("trial", **values)) == text


def test_a_slip_in_a_template_gives_the_bare_facts(monkeypatch):
    monkeypatch.setattr(templates, "unworded", unworded)
    monkeypatch.setitem(WORDING, "trial", "{amuont:$}")
    assert say("trial", {"amount": "5.00"}) == "trial amount=5.00"
