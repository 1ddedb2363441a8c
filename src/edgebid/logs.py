"""Structured logs. They go through the standard `edgebid` logger and set nothing globally."""

import logging

import structlog

Logger = structlog.stdlib.BoundLogger

_LOGFMT = structlog.processors.LogfmtRenderer(
    key_order=["timestamp", "level", "event", "round", "agent"], drop_missing=True
)


def _render(source: object, method: str, event: structlog.typing.EventDict) -> str:
    """One line of keys and values, and under it any traceback as people know it."""
    traceback = event.pop("traceback", None)
    return "\n".join(filter(None, [_LOGFMT(source, method, event), traceback]))


_PROCESSORS: list[structlog.typing.Processor] = [
    structlog.stdlib.filter_by_level,
    structlog.stdlib.add_log_level,
    structlog.processors.TimeStamper(fmt="iso"),
    _render,
]


def logger(**bound: object) -> Logger:
    """Give a logger whose every event carries `bound`."""
    return Logger(logging.getLogger("edgebid"), _PROCESSORS, dict(bound))
