import os
import sys
import tempfile
from contextlib import chdir

from . import live, offline
from .description import Description, as_text
from .shell import Shell

TOURS = {"offline": offline.tour, "live": live.tour}

# A tour must never reach a cluster or a database that the shell happens to name.
for name in [name for name in os.environ if name.startswith(("TEMPORAL_", "BACKSTOP_"))]:
    del os.environ[name]
os.environ["TEMPORAL_CONFIG_FILE"] = os.devnull
described = {name: Description() for name in sys.argv[1:] or TOURS}
for name, description in described.items():
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        TOURS[name](Shell(description))
print(as_text({name: description.facts() for name, description in described.items()}))
