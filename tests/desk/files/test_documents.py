from decimal import Decimal

import pytest

from desk.errors import InputError
from desk.files import Upload, read_document, validated
from rulebook.model import Frozen
from rulebook.money import Money


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize(("name", "text"), [("s.json", '{"é": 0.1,\r\n"n": 2}'), ("s.toml", '"é" = 0.1\r\nn = 2')])
def test_a_document_is_read_exactly_in_any_encoding(name, text, encoding):
    assert read_document(Upload(name, text.encode(encoding))) == {"é": Decimal("0.1"), "n": 2}


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("s.json", '{"a": [{"b": 1, "b": 2}]}', "s.json: a[0]: the key 'b' is given twice"),
        ("s.toml", "a = 1\na = 2\n", "line 2, column 6: not valid TOML"),
        ("s.json", '{"a": NaN}', "a: NaN is not a number"),
        ("s.toml", "a = inf", "a: Infinity is not a number"),
        ("s.json", '{\n"a" 1}', "line 2, column 5"),
        ("s.json", "[" * 33 + "]" * 33, "32 levels"),
        ("s.json", "[" * 100_000, "32 levels"),
        ("s.json", "9" * 5000, "too many digits"),
        ("s.json", '["\\ud800"]', "half of a Unicode character"),
        ("s.json", " ", "is empty"),
    ],
    ids=lambda value: value[:30],
)
def test_a_faulty_document_is_refused_with_its_place(name, text, message):
    with pytest.raises(InputError) as error:
        read_document(Upload(name, text.encode()))
    assert message in str(error.value)


def test_nesting_up_to_the_limit_is_read():
    assert read_document(Upload("s.json", b"[" * 32 + b"]" * 32))


def test_a_missing_file_is_wrong_input(tmp_path):
    with pytest.raises(InputError, match="cannot be read"):
        read_document(tmp_path / "none.json")


def test_a_models_complaints_name_their_places_in_the_file():
    class Loss(Frozen):
        amount: Money

    class Plan(Frozen):
        losses: tuple[Loss, ...]

    with pytest.raises(InputError) as error:
        validated(Plan, {"losses": [{"amount": "1.005"}, {"amuont": 1}]}, "s.json")
    assert error.value.problems == [
        "s.json: losses[0].amount: 1.005 has a fraction of a cent",
        "s.json: losses[1].amount: is missing",
        "s.json: losses[1].amuont: unknown key; did you mean 'amount'?",
    ]
