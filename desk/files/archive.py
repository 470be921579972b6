"""The XML parts inside a workbook, read a piece at a time so that no file can exhaust memory."""

import io
import posixpath
import zipfile
import zlib
from collections.abc import Iterator
from xml.etree.ElementTree import Element, ParseError, TreeBuilder, XMLParser

from desk.errors import InputError
from desk.files.source import MEGABYTE

MAX_UNPACKED = 300 * MEGABYTE
_LARGEST_ELEMENT = 8 * MEGABYTE
_PIECE = 2**14
_DAMAGE = (zipfile.BadZipFile, zlib.error, ParseError, LookupError, ValueError, EOFError, RuntimeError, OSError)


def tag(element: Element) -> str:
    """An element's name without its namespace, which differs between strict and transitional workbooks."""
    return element.tag.rpartition("}")[2]


class Archive:
    def __init__(self, data: bytes, name: str) -> None:
        self.name = name
        try:
            self._zip = zipfile.ZipFile(io.BytesIO(data))
        except _DAMAGE:
            raise self.damaged() from None
        parts = self._zip.infolist()
        # zipfile stops at a part's declared size, so a false declaration gains nothing.
        if sum(part.file_size for part in parts) > MAX_UNPACKED:
            raise InputError(f"{name}: unpacks to more than the limit of {MAX_UNPACKED // MEGABYTE} MB")
        if any(part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for part in parts):
            raise self.damaged()
        self.parts = {part.filename.replace("\\", "/").lower(): part for part in parts}

    def damaged(self) -> InputError:
        return InputError(f"{self.name}: the workbook is damaged or incomplete; open it and save it again as XLSX")

    def links(self, part: str) -> dict[str, tuple[str, str]]:
        """The type and path of each part that this one refers to, by id."""
        folder, file = posixpath.split(part)
        listing = posixpath.join(folder, "_rels", f"{file}.rels")
        return {
            link.get("Id", ""): (
                link.get("Type", "").rpartition("/")[2],
                posixpath.normpath(posixpath.join("/", folder, link.get("Target", ""))).lstrip("/").lower(),
            )
            for link in (self.whole(listing) if listing in self.parts else ())
        }

    def whole(self, part: str) -> Element:
        """A small part's root."""
        *_, (root, _) = self._growing(part, keep=True)
        return root

    def elements(self, part: str, depth: int) -> Iterator[Element]:
        """The root's children (depth 1) or grandchildren (depth 2), each dropped from memory once it is read."""
        waiting = 0
        for root, finished in self._growing(part, keep=False):
            waiting += _PIECE
            for parent in [root] if depth == 1 else list(root):
                complete = len(parent) if finished or (depth == 2 and parent is not root[-1]) else len(parent) - 1
                if complete > 0:
                    yield from parent[:complete]
                    del parent[:complete]
                    waiting = 0
            if depth == 2:
                del root[:-1]
            if waiting > _LARGEST_ELEMENT:
                raise InputError(f"{self.name}: a row unpacks to more than {_LARGEST_ELEMENT // MEGABYTE} MB")

    def _growing(self, part: str, *, keep: bool) -> Iterator[tuple[Element, bool]]:
        """The root as each piece is parsed. This is twice as fast as iterparse, which reports every element."""
        builder = TreeBuilder()
        holder = builder.start("holder", {})
        parser = XMLParser(target=builder)
        try:
            if keep and self.parts[part].file_size > 2 * _LARGEST_ELEMENT:
                raise InputError(f"{self.name}: its styles or names are too large; copy the table to a new workbook")
            with self._zip.open(self.parts[part]) as file:
                piece = file.read(_PIECE)
                # Entities could unpack it further. In UTF-16, a zero byte stands beside each of these letters.
                if b"<!DOCTYPE" in piece.replace(b"\0", b""):
                    raise self.damaged()
                while piece:
                    parser.feed(piece)
                    yield holder[0], False
                    piece = file.read(_PIECE)
            parser.close()
            yield holder[0], True
        except _DAMAGE:
            raise self.damaged() from None
