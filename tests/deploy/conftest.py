import pytest

from workflows.encryption import KEYS


@pytest.fixture
def set_keys(monkeypatch):
    """It holds for whatever connects afterwards."""
    return lambda *keys: monkeypatch.setenv(KEYS, ",".join(keys))


@pytest.fixture(autouse=True)
def logs_stay_as_they_are(monkeypatch):
    """A command that is run in this process would bind them to its runner's brief streams."""
    monkeypatch.setattr("desk.hosting.logs.configure", lambda *_: None)
