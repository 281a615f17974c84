"""The kinds of unit that protection has to plan for."""

from dataclasses import dataclass, replace

from custom_components.ups_direct.upswire.model.arming import Arming, Recall


@dataclass(frozen=True, slots=True)
class Kind:
    """What a unit reports, and how it arms."""

    name: str
    arming: Arming | None
    runtime: bool = True
    charge: bool = True
    estimated: bool = False
    """Whether its charge is worked out from the voltage."""
    seconds: bool = True
    """Whether it shows what is left of a countdown, and not only that one runs."""


_CANCELS = Arming(shortest=0, longest=32767, recall=Recall.CANCEL)
_CUTS = Arming(
    shortest=60, longest=600, step=60, recall=Recall.CANCEL, cuts_when_low=True
)
_POSTPONES = Arming(shortest=1, longest=65535, recall=Recall.POSTPONE)
_FIXED = Arming(shortest=60, longest=60, recall=Recall.NONE)
_BLIND = Arming(shortest=60, longest=600, step=60, recall=Recall.NONE, shown=False)

_PLAIN = Kind("cuts at once", _CUTS, runtime=False, estimated=True, seconds=False)

KINDS = (
    Kind("cancels", _CANCELS),
    Kind("cancels, no runtime", _CANCELS, runtime=False),
    _PLAIN,
    Kind("cuts at once, with runtime", _CUTS, seconds=False),
    replace(_PLAIN, name="cuts at once, unshown", arming=replace(_CUTS, shown=False)),
    Kind("postpones", _POSTPONES),
    Kind(
        "postpones, unshown, flags only",
        replace(_POSTPONES, shown=False),
        runtime=False,
        charge=False,
    ),
    Kind("fixed delay", _FIXED),
    Kind("no recall, unshown", _BLIND),
    Kind("not armable", None),
)
