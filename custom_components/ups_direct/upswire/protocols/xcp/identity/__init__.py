"""What a unit is and has, and whether it is still the one that answers."""

from .peer import Peer
from .profile import Profile
from .survey import identify, read_codes

__all__ = ["Peer", "Profile", "identify", "read_codes"]
