"""Every citation that Backstop writes is one that a house can replace."""

import ast
import re

from desk.web.forms import MODELS
from rulebook.register.readings import READINGS
from rulebook.wording import CITATION, Wording, keys_of
from rulebook.words.citations import CITATIONS
from tests.support import ROOT

OF_OCC = re.compile(
    r"\bRules? \d{3}|\b1[01]\d\d\([a-z]\)|Interpretations? \.\d|Auction Procedures|SR-OCC|By-Laws|[Ss]tockholders?['’ ]"
)
"""It is looser than `CITATION`, so that it also finds a citation which that cannot read."""
REPLACED = Wording({key: f"Article {n}" for n, key in enumerate(CITATIONS, 1)}, {})
NOT_OF_A_FUND = ("rulebook/register/", "rulebook/margin/", "rulebook/nscc/", "desk/risk/", "desk/cli/")
"""The register and the commands' help describe OCC's rules, and the margin models are no fund's."""
OF_THE_WORDING = ("rulebook/wording.py", "rulebook/words/citations.py", "desk/files/wording.py")
FOR_MEMBERS = ("explain", "reports", "web", "queries", "forecasts", "drills/exercises")


def literals(path):
    """Each string but the docstrings, and whether it is given straight to `cited` or `Working`."""
    text = path.read_text()
    if not OF_OCC.search(text) and not CITATION.search(text):
        return
    nodes = list(ast.walk(ast.parse(text)))
    docstrings = {id(node.value) for node in nodes if isinstance(node, ast.Expr)}
    calls = [(getattr(node.func, "id", ""), node.args) for node in nodes if isinstance(node, ast.Call)]
    given = {id(args[0]) for name, args in calls if name == "cited"}
    given |= {id(args[2]) for name, args in calls if name == "Working" and len(args) > 2}
    for node in nodes:
        if isinstance(node, ast.Constant) and isinstance(node.value, str) and id(node) not in docstrings:
            yield node.value, id(node) in given


def all_text():
    for path in (path for folder in ("rulebook", "desk", "activities") for path in (ROOT / folder).rglob("*")):
        place = path.relative_to(ROOT).as_posix()
        if path.suffix == ".html":
            yield place, path.read_text()
        elif path.suffix == ".py" and not place.startswith(NOT_OF_A_FUND + OF_THE_WORDING):
            yield from ((place, text) for text, _ in literals(path) if path.name != "parameters.py")
    yield from ((f"the Reading {id_}", text) for id_, reading in READINGS.items() for _, text in reading)
    yield from ((f"the form {kind}", " ".join((model.__doc__ or "").split())) for kind, model in MODELS.items())


def faults(texts):
    lacking = {key: place for place, text in texts for found in CITATION.finditer(text) for key in keys_of(found)}
    lacking = {key: place for key, place in lacking.items() if key not in CITATIONS}
    return lacking or {left[0]: place for place, text in texts if (left := OF_OCC.search(REPLACED.cite(text)))}


def test_the_template_has_a_key_for_every_citation():
    assert faults(list(all_text())) == {}, "Add each to rulebook/words/citations.py, or write it as the others are."


def test_a_new_citation_and_one_that_cannot_be_read_are_found():
    assert faults([("here", "See Rule 1006(b), (z).")]) == {"Rule 1006(z)": "here"}
    assert faults([("here", "See Rule 1006(b) and 1006(e).")]) == {"1006(e)": "here"}


def test_a_sentence_that_the_desk_writes_for_members_goes_through_cited():
    """A form's labels are cited as they are shown, and a bare citation where it is used."""
    paths = [path for folder in FOR_MEMBERS for path in (ROOT / "desk" / folder).rglob("*.py")]
    raw = [
        f"{path.name}: {text}"
        for path in paths
        for text, is_cited in literals(path)
        if CITATION.search(text) and not (is_cited or CITATION.fullmatch(text) or path.name == "forms.py")
    ]
    assert raw == [], "Put each inside cited(...), before anything that a person typed is added to it."
