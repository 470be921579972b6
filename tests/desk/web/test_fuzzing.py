"""Schemathesis, against the real server on loopback, with a default in its auction."""

import asyncio
import json
import sys
from pathlib import Path

import pytest

from desk.web.policy import WHO_MAY
from tests.support import ONE

MEMBERS_ROUTES = "/(bids|advice|termination|voluntary-offers|volunteers)$"


@pytest.mark.exhaustive
async def test_schemathesis_finds_no_server_error(web, bidding, tmp_path):
    config = f"""
        headers = {{ Authorization = "Bearer {web.token(ONE)}" }}
        [parameters]
        "path.fund" = "{bidding.id}"
        [[operations]]
        include-path-regex = {json.dumps(MEMBERS_ROUTES)}
        headers = {{ Authorization = "Bearer {web.token("a", member="A")}" }}
    """
    (tmp_path / "schemathesis.toml").write_text(config)
    command = [
        Path(sys.executable).with_name("schemathesis"),
        "run",
        f"{web.url}/openapi.json",
        "--seed=1",
        "--no-color",
    ]
    command += ["--checks=not_a_server_error,response_schema_conformance", "--phases=fuzzing", "--max-examples=15"]
    process = await asyncio.create_subprocess_exec(*command, cwd=tmp_path, stdout=asyncio.subprocess.PIPE)
    said = (await process.communicate())[0].decode()
    assert process.returncode == 0, said
    documented = [route for route in WHO_MAY if " /api/" in route and "/codec/" not in route]
    assert f"Tested: {len(documented)}" in said, said
    assert len(bidding.records.receipts(bidding.id, status="refused")) > 10, "few instructions reached the fund"
