"""The pictures are those that `make pictures` takes, and the Temporal UI's shows today's activities."""

import hashlib
import json
import re

from activities.protocol import TAKE_STEP
from rulebook.procedure.stepping import STAGES
from tests.support import ROOT

IMAGES = ROOT / "docs" / "images"


def test_the_script_takes_every_picture():
    taken = set(re.findall(r'"([\w-]+\.png)"', (ROOT / "docs" / "pictures.py").read_text()))
    assert taken == {picture.name for picture in IMAGES.glob("*.png")}


def test_the_activities_in_the_picture_of_the_temporal_ui_are_todays():
    shown = json.loads((IMAGES / "temporal-ui.json").read_text())
    assert shown["sha256"] == hashlib.sha256((IMAGES / "temporal-ui.png").read_bytes()).hexdigest()
    assert {"record_priority_charges", TAKE_STEP} <= set(shown["activities"]) <= {TAKE_STEP, *STAGES}
