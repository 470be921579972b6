"""Workbooks whose parts are unusual, and are not damaged."""

import io
import re
import zipfile

import pytest

from desk.errors import InputError
from desk.files import ReadOptions, Upload
from desk.files.kinds import read_bids
from tests.desk.files.saving import workbook


def resaved(change):
    saved = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(workbook([["percent", "price"], [25, -4]]))) as old,
        zipfile.ZipFile(saved, "w") as new,
    ):
        for part in old.namelist():
            new.writestr(part, change(old.read(part).decode()))
    return [row.values for row in read_bids(Upload("bids.xlsx", saved.getvalue()), ReadOptions())]


def in_utf_16(text):
    return text.replace("UTF-8", "UTF-16").encode("utf-16")


@pytest.mark.parametrize("change", [in_utf_16, lambda text: re.sub('<c r="B2"[^>]*', '<c r="B2" s=""', text)])
def test_parts_in_utf_16_and_an_empty_style_are_no_damage(change):
    assert resaved(change) == [{"percent": 25, "price": -4}]


def test_entities_are_refused_in_utf_16_too():
    with pytest.raises(InputError, match="damaged"):
        resaved(lambda text: in_utf_16(text.replace("<worksheet", '<!DOCTYPE a [<!ENTITY b "c">]><worksheet')))


def test_a_bids_file_with_only_a_header_draws_a_warning():
    heard = []
    assert read_bids(Upload("bids.csv", b"member,percent,price\n"), ReadOptions(warn=heard.append)) == []
    assert heard == ["bids.csv: has a header and no bids under it; check that it is the right file"]
