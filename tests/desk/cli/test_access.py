"""`token`, `webhook` and `web`, as an administrator runs them."""

import json
import subprocess

import httpx
import pytest
from typer.testing import CliRunner

from desk.cli.main import app
from desk.errors import InputError
from desk.hosting.ports import free_port
from tests.support import BACKSTOP


@pytest.fixture
def run(tmp_path):
    def running(*arguments):
        done = CliRunner().invoke(app, [*arguments, "--home", str(tmp_path), "--json"], catch_exceptions=False)
        return json.loads(done.stdout)

    return running


async def test_a_members_token_is_for_a_real_member_of_one_fund(run, fund):
    assert run("token", "issue", "trader-1", "--member", "A")["fund"] == fund.id
    assert run("token", "issue", "trader-1", "--member", "A", "--every-fund")["fund"] is None
    for arguments, cause in (
        (["--member", "Q"], "not a member"),
        ([], "Give --role"),
        (["--role", "member"], "must name its member"),
        (["--role", "operator", "--member", "A"], "must name its member"),
    ):
        with pytest.raises(InputError, match=cause):
            run("token", "issue", "trader-2", *arguments)
    assert len(run("token", "revoke", "trader-1")["revoked"]) == 2
    assert all(token["revoked_at"] for token in run("token", "list"))


async def test_a_webhook_needs_https_off_loopback_and_its_secret_is_shown_once(run, records, gateway, fund):
    for url in ("http://example.org/x", "ftp://example.org", "https://", "https://a:b@example.org", "https://x:y"):
        with pytest.raises(InputError, match="URL: "):
            run("webhook", "add", url)
    added = run("webhook", "add", f"http://127.0.0.1:{free_port()}/notices", "--member", "A")
    assert added["secret"].startswith("whsec_") and added["drill"]
    assert added["id"] in str(listed := run("webhook", "list")) and "whsec_" not in str(listed)
    run("webhook", "remove", added["id"])
    assert run("webhook", "list") == []


async def test_the_web_process_runs_alone_on_loopback_with_no_temporal_and_stops_cleanly(run, fund, tmp_path):
    (tmp_path / "temporal.db").touch()  # a home whose own server is not running
    token, port = run("token", "issue", "operator-1", "--role", "operator")["token"], free_port()
    with subprocess.Popen(
        [BACKSTOP, "web", "--home", tmp_path, "--port", str(port)], stdout=subprocess.PIPE
    ) as process:
        try:
            assert f"http://127.0.0.1:{port}" in process.stdout.readline().decode()
            url, headers = f"http://127.0.0.1:{port}/api/funds/{fund.id}", {"Authorization": f"Bearer {token}"}
            async with httpx.AsyncClient(headers=headers, trust_env=False, timeout=30) as http:
                assert (await http.get(url)).json()["fund"] == fund.id
                assert (await http.post(f"{url}/defaults", json={"member": "D"})).status_code == 503
        finally:
            process.terminate()
    assert process.returncode == 0
