import pytest
from typer.testing import CliRunner

from desk.cli import margin, sizing
from desk.cli.starting_files import DOCUMENTS, SCENARIO, TABLES
from desk.cli.template import KINDS, app
from desk.drills.scenario import load_scenario
from desk.errors import InputError
from desk.files import read_document
from tests.desk.files.saving import read


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).stdout


def test_the_help_names_every_kind():
    assert set(KINDS.split(", ")) == {*DOCUMENTS, "wording", *TABLES}


@pytest.mark.parametrize("extension", ["csv", "XLSX"])
@pytest.mark.parametrize("kind", TABLES)
def test_a_template_reads_back_whether_saved_or_printed(kind, extension, tmp_path):
    run(kind, "--output", path := tmp_path / f"t.{extension}")
    columns, text, others = TABLES[kind]
    saved, printed, sample = (read(data, columns, others=others) for data in (path.read_bytes(), run(kind), text))
    assert saved == printed == sample != []


@pytest.mark.parametrize("extension", ["json", "toml"])
def test_the_scenario_template_is_a_valid_scenario(extension, tmp_path):
    run("scenario", "--output", path := tmp_path / f"s.{extension}")
    assert read_document(path) == SCENARIO
    assert load_scenario(path)


def test_a_file_that_exists_is_left_alone(tmp_path):
    (path := tmp_path / "bids.csv").write_text("mine")
    with pytest.raises(InputError, match="already exists"):
        run("bids", "--output", path)
    assert path.read_text() == "mine"


@pytest.mark.parametrize(
    ("kind", "name"), [("bid", "b.csv"), ("bids", "b.json"), ("scenario", "s"), ("bids", "a/b.csv")]
)
def test_a_wrong_kind_or_name_writes_nothing(kind, name, tmp_path):
    with pytest.raises(InputError):
        run(kind, "--output", tmp_path / name)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("extension", ["csv", "xlsx"])
@pytest.mark.parametrize(
    ("commands", "line", "shown"),
    [
        (sizing, "size @exposures --settlements @settlements --previous-size 1000000000 --facilities 0", "crash"),
        (sizing, "allocate @measures --size 9000000000", "00103"),
        (sizing, "collateral @collateral --on 2026-03-02", "00102"),
        (sizing, "interest @cash @interest", "00102"),
        (
            margin,
            "@margin-positions --prices @prices --allow-short-history --accounts @margin-accounts "
            "--collateral @margin-collateral --members @margin-members --stress @stress",
            "00102",
        ),
    ],
)
def test_a_command_takes_its_templates(commands, line, shown, extension, tmp_path):
    words = line.split()
    for place, word in enumerate(words):
        if word.startswith("@"):
            words[place] = str(tmp_path / f"{word[1:]}.{extension}")
            run(word[1:], "--output", words[place])
    result = CliRunner().invoke(commands.app, [*words, "--json"], catch_exceptions=False)
    assert result.exit_code == 0 and shown in result.stdout
