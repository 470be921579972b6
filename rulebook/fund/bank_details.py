"""Whose bank account is which. A change needs two people, and is told to the member."""

import re

from rulebook import bank_numbers
from rulebook.approval import Figures, Lines, figures
from rulebook.banking import SetBankDetails, SetHouseBank
from rulebook.facts import Fact, RuleError, fact
from rulebook.fund.account_state import held_in
from rulebook.fund.bank_state import Details
from rulebook.fund.books import Books
from rulebook.fund.payees import payee_of
from rulebook.fund.state import Fund

_MOST_CHARACTERS = 35
"""In a town or a reference, as ISO 20022 allows."""


def set_details(books: Books, instruction: SetBankDetails) -> Figures:
    payee, banking = instruction.payee, books.fund.banking
    member, before = member_behind(books.fund, payee), banking.payees.get(payee)
    details = _checked(books, instruction, before)
    books.change(banking=banking.but(payees=banking.payees | {payee: details}))
    whose = payee if payee != member else None
    books.tell("bank-details", None, {member: {}}, account=in_short(details), payee=whose)
    lines = _lines(details, before) | {"mandate": details.mandate, "mandate-signed": details.mandate_signed}
    if sharing := [id_ for id_, other in banking.payees.items() if id_ != payee and _same_account(details, other)]:
        books.warnings.append(warning := fact("account-shared", payees=sharing))
        lines["warning"] = warning
    return figures(fact("title.bank-details", payee=payee), lines)


def set_house_bank(books: Books, instruction: SetHouseBank) -> Figures:
    banking = books.fund.banking
    details = _checked(books, instruction, banking.house)
    books.change(banking=banking.but(house=details))
    return figures(fact("title.house-bank"), _lines(details, banking.house) | {"creditor-id": details.creditor_id})


def member_behind(fund: Fund, payee: str) -> str:
    """The member that is the payee, or the defaulter whose restricted account it is."""
    if payee not in fund.members:
        for case in fund.cases.values():
            if any(a.restricted and payee_of(held_in(case.id, a.id)) == payee for a in case.accounts.values()):
                return case.id
    fund.member(payee)
    return payee


def in_full(details: Details) -> Fact:
    return fact("bank-account", **details.model_dump(include={"name", "iban", "number", "aba", "bic"}))


def in_short(details: Details) -> Fact:
    """For notices, which may travel by mail."""
    return fact("bank-account-ending", name=details.name, ending=details.id[-4:])


def _checked(books: Books, given: SetBankDetails | SetHouseBank, before: Details | None) -> Details:
    if bool(given.iban) == bool(given.number) or not (given.iban or given.aba or given.bic):
        raise RuleError("account-unclear")
    if given.country and not re.fullmatch("[A-Za-z]{2}", given.country):
        raise RuleError("no-country", typed=given.country)
    stated = given.model_dump(exclude={"kind", "payee"})
    for name in ("town", "mandate", "creditor_id"):
        if len(stated.get(name) or "") > _MOST_CHARACTERS:
            raise RuleError("too-long-for-a-bank", typed=stated[name], most=_MOST_CHARACTERS)
    return Details(**stated, since=books.now, replaced=before is not None).but(
        iban=given.iban and bank_numbers.iban(given.iban),
        number=given.number and bank_numbers.account_number(given.number),
        aba=given.aba and bank_numbers.aba(given.aba),
        bic=given.bic and bank_numbers.bic(given.bic),
        country=given.country and given.country.upper(),
    )


def _same_account(one: Details, other: Details) -> bool:
    return one.id == other.id and bool(one.iban or (one.aba, one.bic) == (other.aba, other.bic))


def _lines(details: Details, before: Details | None) -> Lines:
    lines: Lines = {"bank-account": in_full(details), "holder-town": details.town, "holder-country": details.country}
    return lines | {"account-until-now": in_full(before) if before else None}
