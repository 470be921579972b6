"""Commands that follow from their instructions' classes. What they would send is caught, so no server is needed."""

import re
import shlex
import subprocess
import sys
from datetime import UTC, date, datetime
from decimal import Decimal
from typing import Annotated, Literal

import pytest
import typer
from typer.testing import CliRunner

from desk.cli.derived import Deferred, command_for
from desk.cli.job import Job
from desk.cli.main import app
from desk.errors import InputError
from desk.files import validated
from desk.hosting.home import Home
from desk.web import forms
from rulebook import instructions as i
from rulebook.messages import INSTRUCTIONS
from rulebook.model import Frozen, Id, Instant, Reason, Text
from rulebook.money import Amount, Number, PositiveAmount, Quantity
from tests.desk.test_houses import arguments, commands
from tests.support import ROOT

PROGRAM = typer.main.get_command(app)
DERIVED = {path: command for path, command in commands(PROGRAM) if isinstance(command, Deferred)}


class Bank(Frozen):
    iban: Reason
    name: Text = ""


class Everything(i.Proposable, repeatable=False):
    """Propose one field of each kind. It is due at `until`."""

    kind: Literal["everything"] = "everything"
    member: Id
    key: Text
    until: Instant
    value_date: date | None = None
    limit: Annotated[PositiveAmount | None, i.hint("The most that it approves.")] = None
    discount_percent: Quantity = Decimal(10)
    price: Number | None = None
    orders: tuple[i.Count, ...] = ()
    permissions: tuple[Literal["approve", "treasury"], ...] = ()
    offers: dict[Id, Amount] = {}
    contracts: dict[Id, i.Count] = {}
    voluntary: bool = False
    tell: bool = True
    second_person: bool | None = None
    bank: Bank | None = None
    margin_bank: Bank | None = None


EVERYTHING = command_for(Everything, "everything", ["key", "member"], {})
LEAST = "secret A --until 2026-07-01T09:00"


@pytest.fixture
def sent(tmp_path, monkeypatch):
    """Runs a command, and gives the instruction that it would send."""
    Home(tmp_path).make()
    Home(tmp_path).records_file.touch()
    caught, models = [], forms.MODELS | {"everything": Everything}
    monkeypatch.setattr("desk.hosting.home.choose_fund", lambda *_: "fund")
    monkeypatch.setattr(Job, "send", lambda job, kind, **fields: caught.append((kind, fields)))

    def run(line, command=PROGRAM, checked=True):
        command([*shlex.split(line), "--home", str(tmp_path)], standalone_mode=False)
        kind, fields = caught.pop()
        return validated(models[kind], fields, "") if checked else kind

    return run


def test_every_instruction_has_a_command(sent):
    samples = {"DATE": "2026-07-01", "TIME": "2026-07-01T09:00", "MEMBER=AMOUNT...": "A=1"}
    lines = (shlex.join([*path, *arguments(command, samples)]) for path, command in DERIVED.items())
    derived = {sent(line, checked=False) for line in lines}
    source = "".join(path.read_text() for path in (ROOT / "desk" / "cli").rglob("*.py"))
    by_hand = set(re.findall(r'\bsend\(\s*"([a-z-]+)"', source))
    by_hand.add("record-marks")  # `backstop mark` sends what `desk.queries.marking` prepares
    by_hand |= {kind for kind, model in forms.MODELS.items() if f" = {model.__name__}(" in source}
    assert derived | by_hand == {model.model_fields["kind"].default for model in INSTRUCTIONS}
    assert not derived & by_hand


def test_a_list_of_commands_shows_each_one_s_own_first_sentence_whole():
    for path, command in DERIVED.items():
        assert command.get_short_help_str(64) == command.built.get_short_help_str(500), path


@pytest.mark.parametrize("line", ["--help", "fund --help", "fund size --help"])
def test_no_class_is_loaded_for_a_list_of_commands_or_for_another_command(line):
    code = "import atexit, sys, desk.cli.main as m; atexit.register(lambda: print(*sys.modules)); m.main()"
    printed = subprocess.check_output([sys.executable, "-c", code, *line.split()], text=True)
    assert "Usage:" in printed and "desk.cli.derived" in printed
    assert not re.search(r"\brulebook\.\w", printed)


def test_each_kind_of_field_is_read(sent):
    line = (
        f"{LEAST} --value-date 2026-07-02 --limit $1.5m --discount-percent 2.5% --price 0.125 --orders 3 --orders 4"
        " --permissions treasury --offers A=1,000.50 --offers B=2m --contracts X=7 --voluntary --no-tell"
        " --second-person --bank DE01 --name First --margin-bank DE02 --margin-bank-name Second"
    )
    assert sent(line, EVERYTHING) == Everything(
        member="A",
        key="secret",
        until=datetime(2026, 7, 1, 14, tzinfo=UTC),
        value_date=date(2026, 7, 2),
        limit=1_500_000,
        discount_percent="2.5",
        price="0.125",
        orders=(3, 4),
        permissions=("treasury",),
        offers={"A": "1000.50", "B": 2_000_000},
        contracts={"X": 7},
        voluntary=True,
        tell=False,
        second_person=True,
        bank=Bank(iban="DE01", name="First"),
        margin_bank=Bank(iban="DE02", name="Second"),
    )


def test_what_is_left_out_has_the_class_s_default(sent):
    assert sent(LEAST, EVERYTHING) == Everything(member="A", key="secret", until=datetime(2026, 7, 1, 14, tzinfo=UTC))


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ("--limit 1.005.0", "--limit: "),
        ("--until noon", "--until: 'noon' is not a date and time"),
        ("--value-date 2026-02-30", "--value-date: .* is not a date"),
        ("--discount-percent some", "--discount-percent: "),
        ("--permissions all", "permissions.*'all' must be 'approve' or 'treasury'"),
        ("--offers A", "--offers: 'A' should look like ID=AMOUNT"),
        ("--offers A=lots", "--offers A: "),
        ("--offers A=1 --offers A=2", "--offers: A is given more than once"),
    ],
)
def test_wrong_input_is_refused_by_its_place(sent, more, words):
    with pytest.raises(InputError, match=words):
        sent(f"{LEAST} {more}", EVERYTHING)


def test_a_record_that_may_be_left_out_goes_with_its_first_option(sent, capsys):
    elected = sent("borrowing charge B --house 5m --approval minutes --current-earnings 9m").house
    assert elected == i.Election(amount=5_000_000, stockholder_approval="minutes", current_earnings=9_000_000)
    assert sent("borrowing charge B --approval minutes").house is None
    assert "--approval is ignored without --house" in capsys.readouterr().err
    with pytest.raises(InputError, match="--current-earnings needs --house"):
        sent("borrowing charge B --current-earnings 9m")


def test_help_is_the_docstring_in_the_command_s_own_names():
    said = " ".join(EVERYTHING.get_help(EVERYTHING.make_context("everything", LEAST.split())).split())
    assert "{KEY} {MEMBER} Propose one field of each kind. It is due at --until. Nothing takes effect until" in said
    assert "--limit AMOUNT The most that it approves." in said
    assert "--offers ID=AMOUNT May be repeated." in said


def test_one_hint_serves_the_command_the_form_and_the_api():
    hint = i.Refund.model_json_schema()["properties"]["deductions"]["description"]
    assert hint in " ".join(CliRunner().invoke(app, ["termination", "refund", "--help"]).output.split())
    assert hint in [field.hint for field in forms.fields_of("refund")]


@pytest.mark.parametrize(
    ("model", "named", "spelt", "words"),
    [
        (i.GiveNotice, ["who"], {}, "GiveNotice has no field who"),
        (i.GiveNotice, [], {"who": "--who"}, "GiveNotice has no field who"),
        (Everything, [], {}, "Everything.key needs another name, since the command already has --key"),
        (i.SubmitBids, [], {}, "bids cannot be typed on a command line"),
    ],
)
def test_a_declaration_that_cannot_work_says_why(model, named, spelt, words):
    with pytest.raises(TypeError, match=words):
        command_for(model, "name", named, spelt)
