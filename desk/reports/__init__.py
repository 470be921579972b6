"""A default's post-mortem, a member's statement and a statement of claim, as HTML or XLSX, from the records alone."""

from desk.explain.history import History
from desk.reports.claims import claim_report
from desk.reports.defaults import default_report
from desk.reports.pages import as_html
from desk.reports.spreadsheets import as_xlsx
from desk.reports.statements import member_report
from records.store import Records
from rulebook.words import speaking_for

__all__ = ["claim", "claim_workbook", "post_mortem", "statement", "statement_workbook", "workbook"]


def post_mortem(records: Records, fund: str, default: str) -> str:
    """One self-contained page. `default` is a defaulter's id, or the name of a loss with no defaulter."""
    with speaking_for(records.house(fund)):
        return as_html(default_report(History(records, fund), default))


def workbook(records: Records, fund: str, default: str) -> bytes:
    """The post-mortem's tables."""
    with speaking_for(records.house(fund)):
        return as_xlsx(default_report(History(records, fund), default))


def statement(records: Records, fund: str, member: str) -> str:
    """One self-contained page that may be sent to the member: it holds nothing of any other."""
    with speaking_for(records.house(fund)):
        return as_html(member_report(History(records, fund), member))


def statement_workbook(records: Records, fund: str, member: str) -> bytes:
    with speaking_for(records.house(fund)):
        return as_xlsx(member_report(History(records, fund), member))


def claim(records: Records, fund: str, default: str) -> str:
    """One self-contained page that may be sent to the defaulter's estate."""
    with speaking_for(records.house(fund)):
        return as_html(claim_report(History(records, fund), default))


def claim_workbook(records: Records, fund: str, default: str) -> bytes:
    with speaking_for(records.house(fund)):
        return as_xlsx(claim_report(History(records, fund), default))
