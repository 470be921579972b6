"""Logs go to standard error: readable on a terminal, and JSON otherwise."""

import logging
import os
import sys

from desk.errors import InputError

# structlog would spend a twentieth of a second on loading Rich, for coloured tracebacks that we never print.
_hides_rich = sys.modules.setdefault("rich", None) is None  # type: ignore[arg-type]
try:
    import structlog
    from structlog.typing import Processor
finally:
    if _hides_rich:
        del sys.modules["rich"]

LEVELS = ("debug", "info", "warning", "error")


def configure(level: str = "info") -> None:
    """BACKSTOP_LOG overrides the level. Libraries' own lines take the same form, from warnings up."""
    level = os.environ.get("BACKSTOP_LOG", level).lower()
    if level not in LEVELS:
        raise InputError(f"BACKSTOP_LOG: choose one of {', '.join(LEVELS)}")
    number = logging.getLevelNamesMapping()[level.upper()]
    stamp: list[Processor] = [structlog.processors.add_log_level, structlog.processors.TimeStamper("iso")]
    render: list[Processor] = [structlog.processors.format_exc_info]
    render.append(structlog.dev.ConsoleRenderer() if sys.stderr.isatty() else structlog.processors.JSONRenderer())
    structlog.configure(
        processors=[*stamp, *render],
        wrapper_class=structlog.make_filtering_bound_logger(number),
        logger_factory=structlog.WriteLoggerFactory(sys.stderr),
    )
    handler = logging.StreamHandler(sys.stderr)
    tidy = structlog.stdlib.ProcessorFormatter.remove_processors_meta
    handler.setFormatter(structlog.stdlib.ProcessorFormatter(foreign_pre_chain=stamp, processors=[tidy, *render]))
    logging.basicConfig(handlers=[handler], level=max(number, logging.WARNING), force=True)
