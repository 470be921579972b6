"""Changing a bundle as a forger would, who then makes the manifest's hashes fit again."""

import base64
import hashlib
import json
import tempfile
import zipfile
from pathlib import Path

from desk.audit.bundle import read_bundle
from desk.audit.verify import verify
from tests.support import ROOT

RELEASED = ROOT / "tests" / "released"
BUNDLE = RELEASED / "1" / "published.zip"


class Forgery:
    def __init__(self, path=BUNDLE):
        bundle = read_bundle(path, 100)
        self.manifest, self.files = bundle.manifest, dict(bundle.files)
        self.histories = {name: json.loads(data) for name, data in bundle.under("histories/")}

    def name(self, part):
        return next(name for name in sorted(self.histories, key=len) if part in name)

    def attributes(self, part, kind, activity=None):
        """The first event of a kind in a history; for an activity, its scheduling or its completion."""
        events = self.histories[self.name(part)]["events"]
        scheduled = {
            e["eventId"]: a["activityType"]["name"]
            for e in events
            if (a := e.get("activityTaskScheduledEventAttributes"))
        }
        for event in events:
            found = event.get(f"{kind}EventAttributes")
            if found and activity in (None, scheduled.get(found.get("scheduledEventId", event["eventId"]))):
                return found
        raise LookupError(kind)

    def write(self, path):
        names = {name for name in self.files if not name.startswith("histories/")}
        files = {name: self.files[name] for name in names} | {
            n: json.dumps(h).encode() for n, h in self.histories.items()
        }
        self.manifest["files"] = {name: hashlib.sha256(data).hexdigest() for name, data in files.items()}
        with zipfile.ZipFile(path, "w") as archive:
            for name, data in (files | {"manifest.json": json.dumps(self.manifest)}).items():
                archive.writestr(name, data)
        return path

    def verdict(self):
        with tempfile.TemporaryDirectory() as folder:
            return verify(read_bundle(self.write(Path(folder, "forged.zip"))))

    def findings(self):
        return "\n".join(map(str, self.verdict().findings))

    def replace_in_file(self, name, old, new):
        assert old in self.files[name]
        self.files[name] = self.files[name].replace(old, new)


def content(holder):
    return base64.b64decode(holder["payloads"][0]["data"])


def store(holder, data):
    assert data != content(holder)
    holder["payloads"][0]["data"] = base64.b64encode(data).decode()


def replace(holder, old, new):
    store(holder, content(holder).replace(old, new))
