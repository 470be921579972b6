"""Checking IBANs, ABA routing numbers and BICs, whether they stand in a field or in a sentence."""

import re

from rulebook.facts import RuleError

# The library's own list of countries changes between its releases, and an old step must give its old answer. So the
# lengths stand here, and only the arithmetic is the library's. A country that is added needs a revision.
_LENGTHS = """
    AD24 AE23 AL28 AT20 AZ28 BA20 BE16 BG22 BH22 BI27 BR29 BY28 CH21 CR22 CY28 CZ24 DE22 DJ27 DK18 DO28 EE20 EG29 ES24
    FI18 FK18 FO18 FR27 GB22 GE22 GI23 GL18 GR27 GT28 HN28 HR21 HU28 IE22 IL23 IQ23 IS26 IT27 JO30 KW30 KZ20 LB28 LC32
    LI21 LT20 LU20 LV21 LY25 MC27 MD24 ME22 MK19 MN20 MR27 MT31 MU30 NI28 NL18 NO15 OM23 PK24 PL28 PS29 PT25 QA29 RO24
    RS22 RU33 SA24 SC31 SD18 SE24 SI19 SK24 SM27 SO23 ST25 SV28 TL23 TN24 TR26 UA29 VA22 VG24 XK20 YE30
"""
IBAN_LENGTHS = {each[:2]: int(each[2:]) for each in _LENGTHS.split()}
_ABA_LENGTH = 9
_FILLER = r"(?:\W|\b(?:is|no|number|routing|transit|aba)\b)*"
_NAMED_IBAN = re.compile(rf"\bIBAN\b{_FILLER}(?=([a-z0-9][a-z0-9 -]*))", re.IGNORECASE)
_BARE_IBAN = re.compile(r"\b(?=([A-Z]{2}[0-9]{2}(?: ?[A-Z0-9]{4}){2}[A-Z0-9 ]*))")
_NAMED_ABA = re.compile(rf"\b(?:ABA|RTN|routing)\b{_FILLER}([0-9][0-9 -]*)", re.IGNORECASE)


def iban(typed: str) -> str:
    from stdnum.iso7064 import mod_97_10

    number = _compact(typed)
    if not re.fullmatch("[A-Z]{2}[0-9]{2}[A-Z0-9]+", number) or number[:2] not in IBAN_LENGTHS:
        raise RuleError("no-iban", typed=typed)
    if len(number) != (length := IBAN_LENGTHS[number[:2]]):
        raise RuleError("iban-length", typed=typed, length=length, found=len(number))
    if not mod_97_10.is_valid(number[4:] + number[:4]):
        raise RuleError("iban-check-digits", typed=typed)
    return number


def aba(typed: str) -> str:
    from stdnum.us import rtn

    number = _compact(typed)
    if not (re.fullmatch("[0-9]{9}", number) and rtn.is_valid(number)):
        raise RuleError("no-aba", typed=typed)
    return number


def bic(typed: str) -> str:
    if not re.fullmatch("[A-Z0-9]{4}[A-Z]{2}[A-Z0-9]{2}([A-Z0-9]{3})?", code := _compact(typed)):
        raise RuleError("no-bic", typed=typed)
    return code


def account_number(typed: str) -> str:
    if not re.fullmatch("[A-Z0-9]{1,34}", number := _compact(typed)):
        raise RuleError("no-account-number", typed=typed)
    return number


def check_text(text: str) -> None:
    """Refuse a sentence that holds a wrong IBAN or routing number."""
    bare = [found for found in _BARE_IBAN.findall(text) if found[:2] in IBAN_LENGTHS]
    named = _NAMED_IBAN.findall(text)
    # A group in the middle of an IBAN can look like the start of another, so only the first bare one counts.
    for found in named or bare[:1]:
        iban(_first(found, IBAN_LENGTHS.get(found[:2].upper(), 1)))
    for found in _NAMED_ABA.findall(text):
        aba(_first(found, _ABA_LENGTH))


def _first(text: str, length: int) -> str:
    """A number may be written in groups, and words may follow it."""
    taken = ""
    for group in text.split():
        if len(_compact(taken)) < length:
            taken = f"{taken} {group}".strip()
    return taken


def _compact(typed: str) -> str:
    return re.sub(r"[\s-]", "", typed).upper()
