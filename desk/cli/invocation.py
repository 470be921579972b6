"""How the user calls Backstop, for the commands that we suggest."""

import os
import shlex
import shutil
import sys
from pathlib import Path


def program() -> str:
    """`backstop` if that is on the PATH, or else the path of this environment's own."""
    own = Path(sys.executable).with_name("backstop")
    if shutil.which("backstop") or not own.exists():
        return "backstop"
    return shlex.quote(min(str(own), os.path.relpath(own), key=len))
