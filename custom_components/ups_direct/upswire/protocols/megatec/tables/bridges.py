"""The chips that carry a Megatec line over USB."""

from dataclasses import KW_ONLY, dataclass

from ....links.address import HidAddress
from ....links.usb import UsbDevice, UsbMatch
from ....links.usbfs_node import Setup
from ..codec.reports import Counted, FeatureReport, Framing, Short, Strings

type Ids = tuple[int, int]


@dataclass(frozen=True, slots=True)
class Bridge:
    """One kind of USB bridge chip."""

    key: str
    name: str
    framing: Framing
    ids: tuple[Ids, ...]
    _: KW_ONLY
    named: str = ""
    """What its USB name holds, where that tells it from another with the same ids."""

    @property
    def usbfs(self) -> bool:
        """Whether it needs a transfer that hidraw cannot make."""
        return self.framing.setup is not None or isinstance(self.framing, Strings)


_SET_REPORT_2 = Setup(0x21, 0x09, 0x0002)
_MEC = (0x0001, 0x0000), (0x1CB0, 0x0035), (0x09D6, 0x0001), (0xFFFF, 0x0000)
_RICHCOMM = ((0x0925, 0x1234),)

CYPRESS = Bridge(
    "cypress",
    "Cypress or Phoenix",
    Framing(8),
    (
        (0x0665, 0x5161),
        *((0x06DA, product) for product in (0x0002, 0x0004, 0x0005, 0x0201, 0x0601)),
        (0x0F03, 0x0001),
        (0x05B8, 0x0000),
        (0x14F0, 0x00C9),
    ),
)
_ALL = (
    CYPRESS,
    # Only if the owner names it: for a bridge whose replies the kernel drops, because
    # they are not as its descriptor declares them.
    Bridge(
        "cypress-usbfs",
        "Cypress or Phoenix, through usbfs",
        Framing(8, setup=Setup(0x21, 0x09, 0x0200)),
        (),
    ),
    Bridge(
        "richcomm",
        "Richcomm",
        Counted(size=4, mark=0xA0, mask=0x0F),
        _RICHCOMM,
    ),
    Bridge(
        "richcomm-64",
        "Richcomm with long reports",
        Counted(size=64, mark=0xA0, mask=0x3F, longest_reply=63),
        _RICHCOMM,
    ),
    Bridge("shara", "TS Shara", Counted(size=8), ((0x0483, 0x0035),)),
    Bridge(
        "fuji",
        "Fuji",
        Short(longest_reply=47),
        ((0x0001, 0x0000),),
        named="ATCL FOR UPS",
    ),
    Bridge(
        "ablerex",
        "Ablerex",
        FeatureReport(size=47, number=5, wait=0.5, longest_reply=47),
        ((0xFFFF, 0x0000),),
    ),
    Bridge(
        "ippon",
        "Ippon or Mustek",
        Framing(8, setup=_SET_REPORT_2, longest_reply=64),
        ((0x06DA, 0x0003),),
    ),
    Bridge(
        "omron",
        "OMRON",
        Framing(16, setup=_SET_REPORT_2, longest_reply=64),
        ((0x0590, 0x00B7),),
    ),
    Bridge(
        "phoenixtec",
        "Phoenixtec USB cable",
        Framing(setup=Setup(0x42, 0x0D)),
        ((0x06DA, 0x0002),),
        named="USB Cable (V2.00)",
    ),
    Bridge("mec", "MEC0003", Strings(), _MEC),
    Bridge(
        "hunnox",
        "MEC0003 of the Hunnox type",
        Strings(rotation=(0x0D, 0x03, 0x0C)),
        _MEC,
    ),
    Bridge("snr", "MEC0003 of the SNR type", Strings(nudge=True), _MEC),
)
BRIDGES = {each.key: each for each in _ALL}
"""Those with the same ids and name are tried in this order."""

_SHARED_IDS = frozenset(
    {
        (0x0001, 0x0000),
        (0xFFFF, 0x0000),
        (0x0925, 0x1234),
        (0x0483, 0x0035),
        (0x05B8, 0x0000),
    }
)
"""Fillers, and the ids of chip makers' samples, which unrelated devices have too."""
OWN_IDS = frozenset(ids for each in _ALL for ids in each.ids) - _SHARED_IDS


def _fitting(device: UsbDevice) -> list[Bridge]:
    alike = [each for each in _ALL if device.address.ids in each.ids]
    named = [each for each in alike if each.named and each.named in device.name]
    return named or [each for each in alike if not each.named]


def match(device: UsbDevice) -> UsbMatch | None:
    """Say whether a device may be a bridge that is best reached in this way."""
    usbfs = not isinstance(device.address, HidAddress)
    if not any(each.usbfs == usbfs for each in _fitting(device)):
        return None
    return UsbMatch.CERTAIN if device.address.ids in OWN_IDS else UsbMatch.POSSIBLE


def to_try(device: UsbDevice) -> list[Bridge]:
    """Return what a device that the owner has chosen may be, likeliest first."""
    fitting = _fitting(device)
    if not isinstance(device.address, HidAddress):
        return [each for each in fitting if each.usbfs]
    # Most bridges that are not listed work as this one does.
    return fitting if any(not each.usbfs for each in fitting) else [*fitting, CYPRESS]
