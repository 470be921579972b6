"""Names that only look like one another."""

import pytest

from rulebook.names import imitated


@pytest.mark.parametrize("name", ["\u0410nn Lee", "\u0410NN LEE", "Ann L\u0435e", "\u0391nn Lee", "Ann Iee", "Ann 1ee"])
def test_a_name_with_a_letter_of_the_same_shape_is_an_imitation(name):
    assert imitated(name, ["Bo Chen", "Ann Lee"]) == "Ann Lee"


@pytest.mark.parametrize("name", ["ann  LEE", "Anne Lee", "Ann Lée", "Анна Ли", "operator-2", "All"])
def test_the_same_person_and_a_plainly_different_name_are_not(name):
    assert imitated(name, ["Ann Lee", "operator-1", "Ali"]) is None
