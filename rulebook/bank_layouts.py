"""How a bank's table is to be read. This is a public message: add fields with defaults, change none."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from rulebook.instructions import Proposable, hint
from rulebook.model import Id, Text

MOST_LAYOUTS = 10
Names = Annotated[Text, Field(max_length=300)]


class SaveBankLayout(Proposable, repeatable=True, needs="treasury"):
    """Propose how a bank's CSV or XLSX statements are read.

    Name each column by its header, in any language, or by its number if the file has no header. Put a semicolon between
    several headers or words. A statement that has all of these columns is then read in this way.
    """

    noun = "bank-layout"
    kind: Literal["save-bank-layout"] = "save-bank-layout"
    name: Annotated[Id, hint("Your name for the layout. It replaces a saved one of that name.")]
    amount_column: Annotated[Names, hint("The amount, if money in and out share a column.")] = ""
    credit_column: Annotated[Names, hint("Money in, if it has its own column.")] = ""
    debit_column: Annotated[Names, hint("Money out, if it has its own column.")] = ""
    direction_column: Annotated[Names, hint("The mark that says which way the money went.")] = ""
    in_words: Annotated[Names, hint("The marks of money that came in.")] = ""
    out_words: Annotated[Names, hint("The marks of money that went out.")] = ""
    status_column: Annotated[Names, hint("Whether the bank has posted the line.")] = ""
    posted_words: Annotated[Names, hint("The statuses of money that has moved.")] = ""
    pending_words: Annotated[Names, hint("The statuses of money that has not moved.")] = ""
    reference_column: Annotated[Names, hint("The bank's own reference.")] = ""
    details_column: Annotated[Names, hint("What the payer wrote.")] = ""
    payer_column: Annotated[Names, hint("The payer's name.")] = ""
    date_column: Annotated[Names, hint("The day on which the bank posted the line.")] = ""
    value_date_column: Annotated[Names, hint("The day from which the money counts.")] = ""
    currency_column: Annotated[Names, hint("The currency's code.")] = ""
    balance_column: Annotated[Names, hint("The balance after each line.")] = ""
    decimal: Annotated[Literal["point", "comma"] | None, hint("The decimal mark.")] = None
    dates: Annotated[Literal["dmy", "mdy"] | None, hint("Whether the day or the month comes first.")] = None
    encoding: Annotated[Id | None, hint("The code page, if the file is not Unicode, such as cp1251.")] = None
    remove: Annotated[bool, hint("Remove the saved layout of this name.")] = False

    @model_validator(mode="after")
    def _has_an_amount(self) -> Self:
        if not (self.remove or {"amount", "credit"} & self.columns.keys()):
            raise ValueError("name the column of the amount, or the column of money in")
        return self

    @property
    def about(self) -> str:
        return self.name

    @property
    def columns(self) -> dict[str, list[str]]:
        """The headers, by what their columns hold."""
        named = {field.removesuffix("_column"): listed(text) for field, text in self if field.endswith("_column")}
        return {role: headers for role, headers in named.items() if headers}


def listed(text: str) -> list[str]:
    return [each.strip() for each in text.split(";") if each.strip()]
