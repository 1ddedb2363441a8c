"""Structured logs. They go through the standard `edgebid` logger and set nothing globally."""

import logging

import structlog

Logger = structlog.stdlib.BoundLogger

_PROCESSORS: list[structlog.typing.Processor] = [
    structlog.stdlib.filter_by_level,
    structlog.stdlib.add_log_level,
    structlog.processors.TimeStamper(fmt="iso"),
    structlog.processors.format_exc_info,
    structlog.processors.LogfmtRenderer(
        key_order=["timestamp", "level", "event", "round", "agent"], drop_missing=True
    ),
]


def logger(**bound: object) -> Logger:
    """Give a logger whose every event carries `bound`."""
    return Logger(logging.getLogger("edgebid"), _PROCESSORS, dict(bound))
