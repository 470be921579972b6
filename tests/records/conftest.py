"""Each test runs on SQLite and, under the `postgres` mark, on a real PostgreSQL."""

import secrets

import pytest

from records.store import Records
from tests.records.postgres import new_postgres


@pytest.fixture(scope="session")
def postgres():
    with new_postgres() as running:
        yield running


@pytest.fixture(params=["sqlite", pytest.param("postgresql", marks=pytest.mark.postgres)])
def new_database(request, tmp_path):
    """Call it for the URL of an empty database."""
    if request.param == "postgresql":
        return request.getfixturevalue("postgres").new_database
    return lambda: f"sqlite:///{tmp_path}/{secrets.token_hex(4)}.db"


@pytest.fixture
def records(new_database):
    opened = Records(new_database())
    yield opened
    opened.close()
