"""The manual's table of public Python names."""

import re
from importlib import import_module
from typing import get_args

from rulebook.messages import Instruction, Message
from tests.support import ROOT


def listed():
    page = (ROOT / "docs/reference/public.md").read_text()
    rows = re.findall(r"^\| `([\w.]+)` \|.*\|(.*)\|$", page, re.MULTILINE)
    return [getattr(import_module(module), name) for module, names in rows for name in re.findall(r"`(\w+)`", names)]


def test_each_listed_name_can_be_imported_and_every_instruction_is_listed():
    union, _ = get_args(Instruction)
    assert {Message, *get_args(union)} - set(listed()) == set()
