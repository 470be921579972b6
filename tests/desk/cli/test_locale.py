"""Commands print their output in a locale that has only ASCII."""

import os
import subprocess
import sys


def test_output_in_an_ascii_locale_is_respelt_and_does_not_crash():
    script = (
        "from desk.cli.main import _reporting_failures as run; from desk.console.output import print_table;"
        "run(lambda: print_table('', ['Name'], [['\\u2212$5 \\u0416']]))"
    )
    plain = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    done = subprocess.run([sys.executable, "-c", script], env=os.environ | plain, capture_output=True, timeout=60)
    assert (done.returncode, done.stderr) == (0, b"") and b"-$5 \\u0416" in done.stdout
