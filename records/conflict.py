"""The error for stores that disagree. It stands alone so that the audit can name it with no database library."""


class Conflict(Exception):
    """The records and Temporal disagree about the past, as they can after restoring only one of them."""
