"""Turns errors and signals into a message and an exit status."""

import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

import typer

from edgebid.errors import EdgebidError, InputError

COULD_NOT_FINISH = 1
BAD_INPUT = 2


@contextmanager
def clean_ending() -> Iterator[None]:
    before = signal.signal(signal.SIGTERM, _as_ctrl_c)
    try:
        yield
    except EdgebidError as error:
        print(f"error: {error}", file=sys.stderr)
        raise typer.Exit(BAD_INPUT if isinstance(error, InputError) else COULD_NOT_FINISH) from None
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        raise typer.Exit(COULD_NOT_FINISH) from None
    finally:
        signal.signal(signal.SIGTERM, before)


def _as_ctrl_c(_: int, frame: FrameType | None) -> None:
    """While a loop runs, the handler of Ctrl-C is asyncio's, which unwinds the run in order."""
    handler = signal.getsignal(signal.SIGINT)
    (handler if callable(handler) else signal.default_int_handler)(signal.SIGINT, frame)
