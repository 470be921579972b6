"""A bundle as a file: a ZIP with a manifest of hashes, and perhaps a signature. It is read a piece at a time."""

import hashlib
import io
import json
import weakref
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from desk.audit.findings import Finding
from desk.audit.limits import MIB, MOST_FILES, Limits, values_in
from desk.errors import InputError

FORMAT = "backstop-audit-bundle"
VERSION = 2
"""Version 1 has only the first release's histories, and no `steps/`."""
MANIFEST, JOURNAL, NOTICES, RECEIPTS = "manifest.json", "journal.jsonl", "notices.jsonl", "receipts.jsonl"
RULES, SOFTWARE, HISTORIES, POSITIONS = "rules.json", "software.json", "histories/", "positions/"
STEPS, TABLES = "steps/", "tables/"
IN_LINES = JOURNAL, NOTICES, RECEIPTS
"""The files that grow with a fund's age, and so are never read whole."""
_BYTES_A_NAME, _VALUES_A_NAME = 400, 2
"""More than one file takes in the manifest, or in the ZIP's own list."""


class Files(Mapping[str, bytes]):
    """A bundle's files, which stay in the ZIP until they are asked for. `hashes` has the SHA-256 of each."""

    def __init__(self, path: Path, limits: Limits) -> None:
        self._path, self.limits = path, limits
        with self._reading():
            file = _ZipReader(io.FileIO(path))
            weakref.finalize(self, file.close)
            self._archive = zipfile.ZipFile(file)
            file.is_listed = True
            members = [member for member in self._archive.infolist() if not member.is_dir()]
            self._check_list(members, path.stat().st_size)
            self.hashes = {member.filename: self._measure(member, len(members)) for member in members}

    def __getitem__(self, name: str) -> bytes:
        expected = self.hashes[name]
        with self._reading(), self._archive.open(name) as stream:
            data = stream.read(self._archive.getinfo(name).file_size + 1)  # a stated size that lies bounds the work too
        self._check_unchanged(expected, hashlib.sha256(data).hexdigest())
        return data

    def __contains__(self, name: object) -> bool:
        return name in self.hashes

    def __iter__(self) -> Iterator[str]:
        return iter(self.hashes)

    def __len__(self) -> int:
        return len(self.hashes)

    def lines(self, name: str) -> Iterator[bytes]:
        digest = hashlib.sha256()
        with self._reading(), self._archive.open(name) as stream:
            for line in io.BufferedReader(stream, 2**16):  # type: ignore[type-var]
                digest.update(line)
                yield line.rstrip(b"\r\n")
        self._check_unchanged(self.hashes[name], digest.hexdigest())

    def _check_unchanged(self, expected: str, found: str) -> None:
        if found != expected:
            raise InputError(f"{self._path} changed while it was being read. Verify a copy of your own.")

    def _check_list(self, members: list[zipfile.ZipInfo], packed: int) -> None:
        mib, most = sum(member.file_size for member in members) / MIB, self.limits.whole_mib(packed)
        if mib > most:
            limit = f"the limit is {most:,} MiB (see --most-mib)"
            raise InputError(f"{self._path} would unpack to {mib:,.0f} MiB, and {limit}.")
        if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members):
            raise ValueError("it uses a compression other than deflate")
        if len({member.filename for member in members}) != len(members):
            raise ValueError("it holds two files of one name")

    def _measure(self, member: zipfile.ZipInfo, files: int) -> str:
        """Its SHA-256. Nothing is kept or parsed until every file, or each of its lines, is within the limits."""
        name, digest, size, values = member.filename, hashlib.sha256(), 0, 0
        what = f"a line of {name}" if name in IN_LINES else name[:200]
        with self._archive.open(member) as stream:
            while chunk := stream.read(MIB):
                digest.update(chunk)
                end, ended, rest = chunk.partition(b"\n") if name in IN_LINES else (chunk, b"", b"")
                size, values = size + len(end), values + values_in(end)
                if name in (MANIFEST, RULES, SOFTWARE) and (
                    size > 4 * MIB + files * _BYTES_A_NAME or values > MOST_FILES + files * _VALUES_A_NAME
                ):
                    raise ValueError(f"its {name} is far larger than any that Backstop writes")
                self.limits.check(what, size, values)
                if ended:
                    size, values = len(begun := rest.rpartition(b"\n")[2]), values_in(begun)
        return digest.hexdigest()

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(f"{self._path}: {error.strerror or error}") from None
        except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, ValueError) as error:
            raise InputError(f"{self._path} is not an audit bundle: {error}") from None


class _ZipReader(io.BufferedReader):
    """`zipfile` reads a ZIP's list of files in one call, and makes an object of each before they can be counted."""

    is_listed = False

    def read(self, size: int | None = -1, /) -> bytes:
        if self.is_listed:
            return super().read(size)
        if (size or 0) > MOST_FILES * _BYTES_A_NAME or (data := super().read(size)).count(b"PK\x01\x02") > MOST_FILES:
            raise ValueError(f"its list of files is too long, and the limit is {MOST_FILES:,} files")
        return data


@dataclass(frozen=True)
class Bundle:
    manifest: dict[str, Any]
    files: Files

    def under(self, folder: str) -> Iterator[tuple[str, bytes]]:
        return ((name, self.files[name]) for name in self.files if name.startswith(folder))


def write_files(archive: zipfile.ZipFile, files: Iterable[tuple[str, bytes | Iterable[bytes]]]) -> dict[str, str]:
    """Each file comes whole or in parts. Returns their SHA-256s."""
    hashes = {}
    for name, data in files:
        if isinstance(data, bytes):
            archive.writestr(name, data)
            digest = hashlib.sha256(data)
        else:
            digest = hashlib.sha256()
            with archive.open(name, "w", force_zip64=True) as stream:
                for part in data:
                    stream.write(part)
                    digest.update(part)
        hashes[name] = digest.hexdigest()
    return hashes


def open_for_writing(stream: IO[bytes]) -> zipfile.ZipFile:
    return zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=3)


def as_json(value: Any) -> bytes:
    return json.dumps(value, indent=2).encode() + b"\n"


def read_bundle(path: Path, most_mib: int | None = None) -> Bundle:
    files = Files(path, Limits(most_mib))
    manifest = _manifest(path, files.get(MANIFEST))
    del files.hashes[MANIFEST]
    return Bundle(manifest, files)


def check_manifest(bundle: Bundle) -> Iterator[Finding]:
    listed: Mapping[str, str] = bundle.manifest["files"]
    for name in sorted({*listed, *bundle.files, *IN_LINES, RULES, SOFTWARE}):
        if name not in bundle.files:
            yield Finding(name, "the file is missing")
        elif name not in listed:
            yield Finding(name, "the manifest does not list this file")
        elif listed[name] != (actual := bundle.files.hashes[name]):
            yield Finding(name, "its SHA-256 is not the manifest's", None, str(listed[name])[:300], actual)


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
