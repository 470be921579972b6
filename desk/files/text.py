"""Bytes to text."""

import codecs
import re

from desk.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_FILES = {
    b"\xd0\xcf\x11\xe0": "is an old Excel file (.xls) or has a password; save it as XLSX or CSV, with no password",
    b"%PDF-": "is a PDF file; bring the file that it was printed from",
    b"\x1f\x8b": "is compressed with gzip; unpack it first",
    b"PK\x03\x04": "is a workbook or a zip archive, not text",
}
# What other code pages look like when read as Western: runs of accents, symbols inside words, or pieces of UTF-8.
_NOT_WESTERN = re.compile(
    r"[À-ÿ]{3}|[¡-ÿ]{4}|[A-Za-zÀ-ÿ][¡-¬¯±-³µ¶¸¹»-¿‚ƒ„†‡ˆ‰˜×÷]+[A-Za-zÀ-ÿ]|[ÂÃ][\xa0-¿]|â[€ˆ]|[\ufffd]"
)


def decode(data: bytes, name: str, encoding: str | None = None) -> str:
    """Unicode is recognised. Anything else is in `encoding`, or in Windows-1252 if it reads as Western text."""
    for start, cause in _OTHER_FILES.items():
        if data.startswith(start):
            raise InputError(f"{name}: {cause}")
    if marked := _marked(data):
        text = _decoded(data, name, marked)
    else:
        try:
            text = data.decode()
        except UnicodeDecodeError:
            text = _decoded(data, name, encoding) if encoding else _western(data, name)
    if "\0" in text:
        raise InputError(f"{name}: is not a text file, or is damaged: it holds zero bytes")
    return text.lstrip("\ufeff").removesuffix("\x1a")


def _marked(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    if abs(even - odd) > len(data[:400]) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decoded(data: bytes, name: str, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{name}, line {line}: is not valid {encoding}; save the file as UTF-8") from None
    except (LookupError, ValueError):
        raise InputError(f"{name}: {encoding!r} is not a known encoding; Windows has cp1250 to cp1258") from None


def _western(data: bytes, name: str) -> str:
    text = data.decode("cp1252", errors="replace")
    if "\0" not in text and (odd := _NOT_WESTERN.search(text)):
        line = text.count("\n", 0, odd.start()) + 1
        raise InputError(
            f"{name}, line {line}: the text is neither Unicode nor Western European; "
            "save the file as UTF-8, or name its code page, as in --encoding cp1251"
        )
    return text
