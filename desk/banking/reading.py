"""Reading a bank's file, whose format is known by its content."""

import re
from collections.abc import Sequence

from desk.banking.lines import BankFile, Line
from desk.banking.tables import read_rows
from desk.errors import InputError
from desk.files import ReadOptions, Source, Upload
from desk.files.source import MEGABYTE, read_bytes
from desk.files.text import decode
from rulebook.bank_layouts import SaveBankLayout

MAX_STATEMENT = 16 * MEGABYTE
_TOP = 8000
_DECLARED = re.compile(rb"""<\?xml[^>]{0,80}?encoding=["']([\w-]{1,30})""")
_CAMT = re.compile(r"\s*<.*?BkToCstmr(?:Stmt|DbtCdtNtfctn|AcctRpt)", re.DOTALL)
_MT940 = re.compile(r"(?:^|\r|@@):60[FM]?: ?[CD]\d{6}", re.MULTILINE)
_BAI2 = re.compile(r"\s*01,[^,\n]*,[^,\n]*,\d{6},")
_NOT_READ = {
    r"\A\s*OFXHEADER|<OFX>": "an OFX or QFX file",
    r"\A\s*!(?:Type:|Account|Option:)": "a QIF file",
    r"\A\s*<.*?xsd:((?:camt|pain|pacs)\.\d{3})": "an ISO 20022 {} message",
    r"\A\s*<.*?(?i:html|table)\b": "a web page",
    r"\A\s*<[?!\w][^,;\t]*?>\s*<": "XML, but not a camt statement",
    r"\{2:[IO](?!940|950)(\d{3})": "a SWIFT MT{} message",
    r"(?m)^:(?:34F|13D):": "a SWIFT MT942 interim report",
    r"(?m)^:32A:": "a SWIFT message about one payment",
    r"(?m)^:61:\d{6}": "part of an MT940 statement, with no opening balance",
    r'\A\s*(?:\[\s*)?\{\s*"': "JSON",
    r"\A(?:UNA.{6}\s*)?UNB\+": "an EDIFACT message",
    r"\A00000\d{9}05[^,;\t\n]{100}": "a Belgian CODA file",
    r"\A101[ \d]\d{9}[^,;\t\n]{20}094101": "a NACHA file",
    r"\A11\d{30}[12]\d{17}": "a Spanish Norma 43 file",
    r"\A01\d{5}.{4}\d{5}[A-Z]{3}\d[^,;\t\n]{80}": "a French CFONB file",
}


def read_statement(source: Source, options: ReadOptions, layouts: Sequence[SaveBankLayout] = ()) -> BankFile:
    """`layouts` are those that the house has saved for its banks' tables."""
    name, data = source.name, read_bytes(source, MAX_STATEMENT)
    declared = _DECLARED.match(data)
    try:
        text = decode(data, name, options.encoding or (declared[1].decode() if declared else None))
    except InputError:
        # In any code page, only names are garbled in MT940 and BAI2. The table's reader decodes its file afresh.
        text = "" if data.startswith((b"PK", b"%PDF")) else data.decode("ascii", "replace")
    top = text[:_TOP]
    if _CAMT.match(top):
        from desk.banking.camt import read_camt

        return read_camt(text, name)
    if _BAI2.match(top):
        from desk.banking.bai import read_bai2

        return read_bai2(text, name)
    if _MT940.search(top):
        from desk.banking.swift import read_mt940

        return read_mt940(text, name)
    for pattern, kind in _NOT_READ.items():
        if found := re.search(pattern, top, re.DOTALL):
            raise InputError(
                f"{name}: is {kind.format(*found.groups())}, which Backstop does not read; "
                "ask the bank for camt.053, MT940, BAI2 or CSV"
            )
    return read_rows(Upload(name, data), options, layouts)


def read_lines(source: Source, options: ReadOptions, layouts: Sequence[SaveBankLayout] = ()) -> list[Line]:
    return list(read_statement(source, options, layouts).lines)
