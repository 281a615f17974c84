"""Turn what passed over a link into a file that the simulator can replay.

docs/dev/recordings.md describes the format.
"""

from .document import Recorder, public_report
from .outages import mark_outages

__all__ = ["Recorder", "mark_outages", "public_report"]
