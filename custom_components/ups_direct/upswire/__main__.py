"""Run the command line as `python -m upswire`."""

import sys

from .cli import main

sys.exit(main())
