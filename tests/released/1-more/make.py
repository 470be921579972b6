"""How the samples in this folder were made: `CHECKOUT/.venv/bin/python make.py CHECKOUT FOLDER [SAMPLE ...]`.

CHECKOUT is a checkout of the first release, commit 080b4ef, after `make dev`. The scripts here import that release's
code and not today's, so they keep its names when today's change. A sample that is stored is never made again.
"""

import argparse
import importlib
import os
import sys
from pathlib import Path

SAMPLES = ("two_borrowings", "crash", "every_instruction", "running_home")

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkout", type=Path)
    parser.add_argument("folder", type=Path, help="where to write the samples")
    parser.add_argument("samples", nargs="*", help=f"any of {', '.join(SAMPLES)}; by default, all")
    arguments = parser.parse_args()
    if not (arguments.checkout / "desk" / "gateway.py").is_file():
        parser.error(f"{arguments.checkout} is not a checkout of the first release")
    if named := [name for name in os.environ if name.startswith(("TEMPORAL_", "BACKSTOP_"))]:
        parser.error(f"unset {', '.join(named)}: the samples are made on an embedded server, with no encryption")
    os.environ["TEMPORAL_CONFIG_FILE"] = os.devnull
    sys.dont_write_bytecode = True
    sys.path[:0] = str(arguments.checkout.resolve()), str(Path(__file__).with_name("recipes"))
    arguments.folder.mkdir(exist_ok=True)
    for sample in arguments.samples or SAMPLES:
        importlib.import_module(sample).make(arguments.folder)
