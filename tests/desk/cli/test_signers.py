"""Key files, from `signer keygen` to `audit verify`, against a real server and worker."""

import re

import pytest

from desk.errors import InputError
from tests.desk.cli.running import backstop
from tests.desk.cli.test_fund_changes import shell, worker  # noqa: F401


def test_signers_open_a_fund_replace_a_key_and_prove_it_to_an_auditor(shell, tmp_path):  # noqa: F811
    (tmp_path / "members.csv").write_text("id,required\nA,100\nB,100\n")
    names = ("one", "two", "three", "new")
    prints = {
        name: re.search(r"\b[0-9a-f]{32}\b", shell.run(f"signer keygen {name}").split("is")[-1])[0] for name in names
    }
    with pytest.raises(InputError, match="at least two signers"):
        shell.run("fund open members.csv --signer ann=one.pub")
    assert "loses their only key" in shell.run("fund open members.csv --signer ann=one.pub --signer bob=two.pub")
    assert "set BACKSTOP_SIGNING_KEY" in shell.run("pay A 5", by="ann", status=1)

    def signed(key, line, by="", **more):
        return type(shell)(shell.env | {"BACKSTOP_SIGNING_KEY": key}).run(line, by=by, **more)

    assert "signed with a key of bob" in signed("two", "pay A 5", by="ann", status=1)
    signed("one", "signer add cy=three.pub")
    assert prints["three"] in signed("two", "approve signers-1", stdin="y\n")
    signed("two", "signer replace ann=new.pub")
    signed("three", "approve signers-2", stdin="y\n")
    assert "removed or never held" in signed("one", "pay A 5", by="ann", status=1)
    assert "A paid $5.00" in signed("new", "pay A 5")
    signed("new", "signer remove cy")
    signed("two", "approve signers-3", stdin="y\n")
    assert "at least two signers" in signed("new", "signer remove bob", status=1)
    assert [key["name"] for key in shell.json("signer list")["keys"]] == ["bob", "the web service", "ann"]

    shell.run("audit export --output fund.zip")
    verified = backstop("audit", "verify", "fund.zip", "--signer", f"ann={prints['one']}", "--signer", "two.pub")
    assert verified.returncode == 0 and all(each in verified.stdout for each in prints.values()), verified.stdout
