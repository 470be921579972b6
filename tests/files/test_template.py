import pytest
from typer.testing import CliRunner

from desk.cli.template import KINDS, app
from desk.drills.scenario import load_scenario
from desk.errors import InputError
from desk.files import read_document
from desk.files.templates import SCENARIO, TABLES
from tests.files.saving import read


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).stdout


def test_the_help_names_every_kind():
    assert set(KINDS.split(", ")) == {"scenario", *TABLES}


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
