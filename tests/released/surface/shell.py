"""Running commands, and noting what they print. They run in this process, since each start would take a second."""

import io
import json
import shlex
import time
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import typer

from desk.cli.main import app
from desk.errors import DeskError

EXAMPLES = Path(__file__).parents[3] / "examples"
PATIENCE = 60


class Shell:
    def __init__(self, description):
        self.description, self.command = description, typer.main.get_command(app)

    def run(self, line, status=0, observed=True):
        """Returns what it printed. Any other exit status than `status` ends the tour."""
        words, printed, warned = shlex.split(line), io.StringIO(), io.StringIO()
        try:
            with redirect_stdout(printed), redirect_stderr(warned):
                self.command(words, "backstop")
        except SystemExit as stop:
            exited = stop.code
        except DeskError as error:
            exited = error.exit_status
            warned.write(str(error))
        assert exited == status, f"`{line}` exited with {exited}: {warned.getvalue()} {printed.getvalue()[:1000]}"
        if observed:
            self.description.state(self._name(words), "exit statuses", str(status))
        return printed.getvalue()

    def json(self, line, status=0):
        answer = json.loads(self.run(f"{line} --json", status))
        self.description.observe(self._name(shlex.split(line)), answer)
        return answer

    def send(self, *lines, status=0):
        return [self.json(f"{line} --by operator-1", status) for line in lines][-1]

    def peek(self, line):
        """For waiting. What it sees depends on timing, so it is not noted."""
        return json.loads(self.run(f"{line} --json", observed=False))

    def _name(self, words):
        command, name = self.command, ["backstop"]
        while hasattr(command, "commands"):
            command = command.commands[word := words[len(name) - 1]]
            name.append(word)
        return " ".join(name)


def wait_until(look, what):
    deadline = time.monotonic() + PATIENCE
    while not look():
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.02)
