"""The commands of docs/tour.md, run as the manual gives them."""

import re
import shlex

import pytest

from tests.support import ROOT, backstop

PAGE = (ROOT / "docs/tour.md").read_text()


@pytest.mark.server
@pytest.mark.long
def test_the_tour_runs_and_prints_every_amount_that_it_names(tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    lines = "".join(re.findall(r"```sh\n(.*?)```", PAGE, re.DOTALL)).splitlines()
    # `serve` and `play` run until they are stopped.
    commands = [command for line in lines if (command := shlex.split(line)[1:])[0] not in ("serve", "play")]
    runs = [backstop(*command, cwd=tmp_path) for command in commands]
    assert [run.stderr for run in runs if run.returncode] == []
    printed = "".join(run.stdout for run in runs)
    amounts = re.findall(r"\$[\d,.]*\d", PAGE)
    assert amounts and [amount for amount in amounts if amount not in printed] == []
