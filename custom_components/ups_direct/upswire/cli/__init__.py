"""The `upswire` command."""

import asyncio
from collections.abc import Sequence
import logging
import os
import sys

from ..errors import UpsError
from ..links import wire
from .arguments import UsageError, parse_arguments
from .run import run

_INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status."""
    try:
        arguments = parse_arguments(argv)
        # The libraries underneath log what we report ourselves in one line.
        logging.getLogger().addHandler(logging.NullHandler())
        if arguments.trace:
            handler = logging.StreamHandler()
            handler.setFormatter(
                logging.Formatter("%(relativeCreated)8d ms %(message)s")
            )
            wire.LOGGER.addHandler(handler)
            wire.LOGGER.setLevel(logging.DEBUG)
        asyncio.run(run(arguments))
    except (UpsError, UsageError) as error:
        print("upswire:", *str(error).split(), file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return _INTERRUPTED
    except BrokenPipeError:
        # The reader has had enough. Keep Python from complaining as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0
