"""The `upswire` command."""

import asyncio
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
import logging
import os
import sys

from ..errors import PowerControlDisabledError, UpsError
from ..links import wire
from .arguments import parse_arguments
from .parser import UsageError, tidy
from .render import printable, to_json
from .run import run

_INTERRUPTED = 130
_PACKAGE = __name__.rpartition(".")[0]


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status."""
    words = tidy(sys.argv[1:] if argv is None else argv)
    try:
        arguments = parse_arguments(argv)
        with _logging(trace=arguments.trace):
            asyncio.run(run(arguments))
        sys.stdout.flush()
    except (UpsError, UsageError) as error:
        message = str(error)
        if isinstance(error, PowerControlDisabledError):
            message += " Give --allow-power-control."
        print("upswire:", printable(message), file=sys.stderr)
        if "--json" in words:
            key = error.key if isinstance(error, UpsError) else "usage"
            print(to_json({"error": key, "message": message}))
        return 1
    except KeyboardInterrupt:
        return _INTERRUPTED
    except BrokenPipeError:
        # The reader has had enough. Keep Python from complaining as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0


@contextmanager
def _logging(*, trace: bool) -> Iterator[None]:
    """Log our own bugs, and the wire if asked, to stderr."""
    handler = logging.StreamHandler()
    time = "%(relativeCreated)8d ms" if trace else "%(asctime)s "
    handler.setFormatter(logging.Formatter(f"{time} %(message)s", "%H:%M:%S"))
    # The libraries underneath log what we report ourselves in one line.
    handler.addFilter(logging.Filter(_PACKAGE))
    logging.root.addHandler(handler)
    wire.LOGGER.setLevel(logging.DEBUG if trace else logging.NOTSET)
    try:
        yield
    finally:
        wire.LOGGER.setLevel(logging.NOTSET)
        logging.root.removeHandler(handler)
