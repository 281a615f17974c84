"""What reads and commands one unit, for the length of one connection."""

from .codec.status import StatusBlock
from .commands.control import Control
from .identity import Peer
from .measurements.reader import MeasurementReader
from .settings import Settings
from .status.reader import StatusReader


class Attachment:
    """The status, settings, measurement and command objects of one connection."""

    def __init__(
        self, peer: Peer, block: StatusBlock, before: StatusReader | None
    ) -> None:
        self.peer = peer
        self.status = StatusReader(peer, block, before)
        self.settings = Settings(peer, self.status)
        self.measurements = MeasurementReader(peer, self.status, self.settings)
        self.control = Control(peer, self.status, self.measurements, self.settings)
