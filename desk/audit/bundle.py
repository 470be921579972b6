"""A bundle as a file: a ZIP with a manifest of hashes, and perhaps a signature. It is only ever read into memory."""

import hashlib
import json
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

from desk.audit.findings import Finding
from desk.errors import InputError

FORMAT = "backstop-audit-bundle"
VERSION = 2
"""Version 1 has only the first release's histories, and no `steps/`."""
MANIFEST, JOURNAL, NOTICES, RECEIPTS = "manifest.json", "journal.jsonl", "notices.jsonl", "receipts.jsonl"
RULES, SOFTWARE, HISTORIES, POSITIONS = "rules.json", "software.json", "histories/", "positions/"
STEPS = "steps/"
MOST_FILES = 200_000


@dataclass(frozen=True)
class Bundle:
    manifest: dict[str, Any]
    files: dict[str, bytes]

    def under(self, folder: str) -> dict[str, bytes]:
        return {name: data for name, data in self.files.items() if name.startswith(folder)}


def write_files(archive: zipfile.ZipFile, files: Iterable[tuple[str, bytes]]) -> dict[str, str]:
    """Returns each file's SHA-256."""
    hashes = {}
    for name, data in files:
        archive.writestr(name, data)
        hashes[name] = hashlib.sha256(data).hexdigest()
    return hashes


def open_for_writing(stream: BinaryIO) -> zipfile.ZipFile:
    return zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=3)


def as_json(value: Any) -> bytes:
    return json.dumps(value, indent=2).encode() + b"\n"


def read_bundle(path: Path, most_mib: int) -> Bundle:
    try:
        with zipfile.ZipFile(path) as archive:
            members = [member for member in archive.infolist() if not member.is_dir()]
            _check_size(path, members, most_mib)
            files = {member.filename: _read(archive, member) for member in members}
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}") from None
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, ValueError) as error:
        raise InputError(f"{path} is not an audit bundle: {error}") from None
    if len(files) != len(members):
        raise InputError(f"{path} is not an audit bundle: it holds two files of one name")
    return Bundle(_manifest(path, files.pop(MANIFEST, None)), files)


def check_manifest(bundle: Bundle) -> Iterator[Finding]:
    listed: Mapping[str, str] = bundle.manifest["files"]
    for name in sorted({*listed, *bundle.files, JOURNAL, NOTICES, RECEIPTS, RULES, SOFTWARE}):
        if name not in bundle.files:
            yield Finding(name, "the file is missing")
        elif name not in listed:
            yield Finding(name, "the manifest does not list this file")
        elif listed[name] != (actual := hashlib.sha256(bundle.files[name]).hexdigest()):
            yield Finding(name, "its SHA-256 is not the manifest's", recorded=listed[name], recomputed=actual)


def _check_size(path: Path, members: list[zipfile.ZipInfo], most_mib: int) -> None:
    if len(members) > MOST_FILES:
        raise InputError(f"{path} holds {len(members):,} files, and the limit is {MOST_FILES:,}.")
    if (mib := sum(member.file_size for member in members) / 2**20) > most_mib:
        raise InputError(f"{path} would unpack to {mib:,.0f} MiB, and the limit is {most_mib:,} MiB (see --most-mib).")
    if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members):
        raise InputError(f"{path} is not an audit bundle: it uses a compression other than deflate")


def _read(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    """Asking for the stated size bounds the work, even where that size is a lie."""
    with archive.open(member) as stream:
        return stream.read(member.file_size + 1)


def _manifest(path: Path, data: bytes | None) -> dict[str, Any]:
    try:
        manifest = json.loads(data or b"null")
    except (ValueError, RecursionError):
        manifest = None
    if (
        not isinstance(manifest, dict)
        or manifest.get("format") != FORMAT
        or not isinstance(manifest.get("files"), dict)
    ):
        raise InputError(f"{path} is not an audit bundle: it has no {MANIFEST} of Backstop's")
    if (version := manifest.get("version")) not in range(1, VERSION + 1):
        raise InputError(f"{path} is a bundle of version {version}; this release reads versions 1 to {VERSION}.")
    return manifest
