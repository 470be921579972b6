"""Commands for the administrator: who may come in over HTTP, and where notices go."""

from typing import TYPE_CHECKING, Annotated, Literal

import typer

from desk.cli.options import DEFAULT_HOME, HomeOption
from desk.cli.output import AsJson, print_json, print_table, say, warn
from desk.errors import InputError

if TYPE_CHECKING:
    from records.store import Records

token = typer.Typer(help="Issue, list and revoke tokens for the pages and the API.", no_args_is_help=True)


@token.command()
def issue(
    name: Annotated[str, typer.Argument(metavar="NAME", help="The person or system, as the records will name it.")],
    role: Annotated[
        Literal["operator", "member", "auditor", "system"] | None,
        typer.Option(help="A system can only report defaults."),
    ] = None,
    member: Annotated[str | None, typer.Option(metavar="ID", help="The member that it acts for.")] = None,
    fund: Annotated[str | None, typer.Option(metavar="ID", help="Admit it to this fund alone.")] = None,
    every_fund: Annotated[
        bool, typer.Option("--every-fund", help="Admit a member to every fund that has its id, later drills too.")
    ] = False,
    home: HomeOption = DEFAULT_HOME,
    as_json: AsJson = False,
) -> None:
    """Issue a token. It is shown once, and only its hash is kept.

    A member's token opens one fund, and the others open all. Give a person the name that they use with --by, so
    that they cannot approve their own proposals.
    """
    from desk.files import validated
    from desk.hosting.home import Home, choose_fund
    from records.access import Access, Holder
    from rulebook.model import RuleError

    if role is None and member is None:
        raise InputError("Give --role operator, auditor or system, or --member ID.")
    if fund and every_fund:
        raise InputError("Give either --fund or --every-fund.")
    with Home(home).records(create=True) as records:
        if fund is not None or (member is not None and not every_fund):
            fund = choose_fund(records, fund)
            _check_member(records, fund, member)
        holder = validated(Holder, {"name": name, "role": role or "member", "member": member, "fund": fund}, "Token")
        try:
            issued, secret = Access(records.engine).issue(holder)
        except RuleError as error:
            raise InputError(f"No token was issued: {error}.") from None
    if as_json:
        return print_json({"id": issued.id, **dict(holder), "token": secret})
    warn(f"Token {issued.id} for {holder.name} ({holder.role}). It cannot be shown again.")
    return say(secret)


@token.command("list")
def list_tokens(home: HomeOption = DEFAULT_HOME, as_json: AsJson = False) -> None:
    """List the tokens, without their secrets."""
    from desk.hosting.home import Home
    from records.access import Access
    from rulebook.calendar import spoken

    with Home(home).records() as records:
        tokens = Access(records.engine).tokens()
    if as_json:
        return print_json(tokens)
    rows = [
        (t.id, h.name, h.role, h.member, h.fund or "all", spoken(t.issued_at), t.revoked_at and spoken(t.revoked_at))
        for t in tokens
        for h in [t.holder]
    ]
    return print_table("Tokens", ("Id", "Name", "Role", "Member", "Fund", "Issued", "Revoked"), rows)


@token.command()
def revoke(
    which: Annotated[
        str, typer.Argument(metavar="ID_OR_NAME", help="One token's id, or a name for all of its tokens.")
    ],
    home: HomeOption = DEFAULT_HOME,
    as_json: AsJson = False,
) -> None:
    """Revoke a token at once, with its browser sessions."""
    from desk.hosting.home import Home
    from records.access import Access
    from rulebook.approval import same_person

    with Home(home).records() as records:
        access = Access(records.engine)
        ids = [t.id for t in access.tokens() if t.id == which or same_person(t.holder.name, which)]
        if not ids:
            raise InputError(f"No token has the id or name {which}. `backstop token list` shows them.")
        access.revoke(ids)
    print_json({"revoked": ids}) if as_json else say(f"Revoked {', '.join(ids)}.")


def _check_member(records: "Records", fund: str, member: str | None) -> None:
    from desk.status import current_fund

    if member is not None and member not in current_fund(records, fund).members:
        raise InputError(f"{member} is not a member of fund {fund}.")
