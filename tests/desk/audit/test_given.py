"""Every label, sentence, amount and time is written in another way, and bundles still verify."""

import pytest

from desk.audit.bundle import read_bundle
from desk.audit.verify import verify
from rulebook.facts import fact
from rulebook.words import WORDING, templates
from tests.desk.audit.forging import RELEASED


@pytest.fixture
def reworded(monkeypatch):
    for kind, template in WORDING.items():
        names = (f"[{{{name}{form and ':' + form}}}]" for name, form in reversed(templates.VALUE.findall(template)))
        monkeypatch.setitem(WORDING, kind, " ".join([kind[::-1], *names]))
    for form in "$%#@":
        monkeypatch.setitem(templates._FORMS, form, lambda value: f"<{value}>")
    assert str(fact("fell-in-break", what="x", at="noon")) == "kaerb-ni-llef <noon> x"


def test_a_new_bundle_verifies_in_other_words(new_bundle, reworded):
    assert verify(read_bundle(new_bundle, 100)).findings == []


@pytest.mark.parametrize("name", ["1/published.zip", "1/everything.zip", "1-more/every-instruction.zip"])
@pytest.mark.long
def test_a_released_bundle_verifies_in_other_words(name, reworded):
    assert verify(read_bundle(RELEASED / name, 100)).findings == []
