"""A home: the folder that holds the records and the embedded server's state."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from desk.errors import CannotSeal, InputError, Unreachable

if TYPE_CHECKING:
    from records.store import Records

RECORDS_URL = "BACKSTOP_RECORDS_URL"


@dataclass(frozen=True)
class Home:
    """A `throwaway` home never touches the database that the environment names."""

    path: Path
    throwaway: bool = False

    @property
    def temporal_file(self) -> Path:
        return self.path / "temporal.db"

    @property
    def records_file(self) -> Path:
        return self.path / "records.db"

    def make(self) -> None:
        try:
            self.path.mkdir(mode=0o700, parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"{self.path} cannot be used as a home: {error.strerror}") from None

    @contextmanager
    def records(self, *, create: bool = False) -> Iterator["Records"]:
        """The records, with any failure of the database reported in plain words."""
        from sqlalchemy.exc import ArgumentError, DatabaseError

        from records.database import NewerRecords
        from records.sealing import SealingKeyLost
        from records.store import Records

        url = None if self.throwaway else os.environ.get(RECORDS_URL)
        if not url and create:
            self.make()
        elif not url and not self.records_file.is_file():
            raise Unreachable(
                f"There is no Backstop server or records database in {self.path}. "
                "Start one with `backstop serve`, or name another folder with --home."
            )
        try:
            records = Records(url or self.records_file, throwaway=self.throwaway)
            try:
                self._keep_sealing_keys(records)
                yield records
            finally:
                records.close()
        except NewerRecords as error:
            raise InputError(f"The records database is from a later release of Backstop: {error}.") from None
        except SealingKeyLost as error:
            raise CannotSeal(f"This cannot be done, because {error}. `backstop status` says what to do.") from None
        except ArgumentError as error:
            raise InputError(f"{RECORDS_URL}: {error}") from None
        except DatabaseError as error:
            raise Unreachable(f"The records database did not answer: {error.orig}") from None

    def _keep_sealing_keys(self, records: "Records") -> None:
        """The home keeps a copy, and gives it back to records that were restored from before their key was made."""
        copy, held = self.path / f"sealing-{records.id}.key", set(records.seals.keys().values())
        with suppress(OSError):  # a host may have no home, or one that it can only read
            kept = set(re.findall(r"\b[0-9a-f]{64}\b", copy.read_text(errors="replace"))) if copy.exists() else set()
            if kept - held:
                records.seals.adopt(kept - held)
            if held - kept:
                with open(copy, "a", opener=lambda path, flags: os.open(path, flags, 0o600)) as file:
                    file.write("".join(f"{key}\n" for key in held - kept))


def choose_fund(records: "Records", fund: str | None) -> str:
    """The fund that was named; or else the only one; or else the only live one. A retired drill must be named."""
    known = records.listed_fund_ids() if fund is None else records.fund_ids()
    if fund is not None:
        if fund not in known:
            raise InputError(f"There is no fund {fund} here. The funds are: {', '.join(known) or 'none'}.")
        return fund
    if not known and (retired := records.fund_ids()):
        raise InputError(f"Every drill here is retired. To read one, name it with --fund: {', '.join(retired)}.")
    if not known:
        raise InputError("No fund is open here. Open one with `backstop fund open MEMBERS`.")
    live = known if len(known) == 1 else [id_ for id_ in known if (f := records.fund(id_)) and not f.clock.is_drill]
    if len(live) != 1:
        raise InputError(f"Choose a fund with --fund: {', '.join(known)}.")
    return live[0]


def speak_for_home(records: "Records") -> None:
    """For a command that is about no one fund: give times on the clock that all the funds share, if they do."""
    from rulebook.words import speak_for

    houses = [records.house(fund) for fund in records.fund_ids()]
    if len({house.time_zone for house in houses}) == 1:
        speak_for(houses[0])
