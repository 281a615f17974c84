"""What an XCP unit can answer instead of doing as it was told."""

from ...errors import (
    DeclinedError,
    NotConfirmedError,
    NotTakenError,
    RefusedError,
    UpsError,
)


class NotImplementedByUnitError(RefusedError):
    """Acknowledgement 0x32."""

    key = "xcp_not_implemented"
    template = "The UPS knows {name}, but this model does not implement it."


class BusyError(DeclinedError):
    """Acknowledgement 0x33."""

    key = "xcp_busy"
    template = (
        "The UPS cannot carry out {name} now. A shutdown may be counting down, or "
        "remote control may be disabled on its front panel."
    )


class UnrecognizedError(DeclinedError):
    """Acknowledgement 0x34."""

    key = "xcp_unrecognized"
    template = "The UPS did not recognize {name}. It may have been damaged on the way."


class OutOfRangeError(RefusedError):
    """Acknowledgement 0x35."""

    key = "xcp_out_of_range"
    template = "The UPS refused {name}: the value is outside the range that it takes."


class InvalidParameterError(RefusedError):
    """Acknowledgement 0x36."""

    key = "xcp_invalid_parameter"
    template = "The UPS refused {name}: it has no such parameter, outlet or choice."


class AdjustedError(UpsError):
    """Acknowledgement 0x37: carried out, but not as asked."""

    key = "xcp_adjusted"
    template = (
        "The UPS accepted {name}, but with another value: the nearest that it "
        "supports, or a longer countdown that was already running."
    )


class LongerCountdownError(AdjustedError):
    """A countdown to off-and-restart can only be lengthened."""

    key = "xcp_longer_countdown"
    template = (
        "The UPS did not take the shorter delay: it will cut the output in {seconds} "
        "seconds, and that countdown can only be made longer. The buttons on the UPS "
        "cancel it."
    )


class UnacknowledgedError(NotConfirmedError):
    """Silence, which is how a unit treats a command that it finds unauthorized."""

    key = "xcp_unacknowledged"
    template = (
        "{name} was sent, but the UPS neither acknowledged it nor shows that it took "
        "effect. It was not sent again. If this keeps happening, check the password, "
        "or set the pause after authorization to 2 seconds."
    )


class IgnoredError(NotTakenError):
    """Silence at every try, and a status that shows no effect."""

    key = "xcp_ignored"
    template = (
        "{name} was sent several times, but the UPS neither acknowledged it nor "
        "carried it out. Check the password, and that this model has the command."
    )


class CannotCancelError(RefusedError):
    """The protocol has no way to stop this countdown."""

    key = "xcp_cannot_cancel"
    template = (
        "A shutdown with restart is counting down, and only the buttons on the UPS "
        "can cancel that. Sending it again with a longer delay postpones it."
    )


class PartlyCancelledError(CannotCancelError):
    """Some outlets count down to off-and-restart, and the others do not."""

    key = "xcp_partly_cancelled"
    template = (
        "A shutdown with restart still counts down on outlet {outlets}, and only the "
        "buttons on the UPS can cancel that. Every other shutdown was cancelled."
    )


class WouldNotReturnError(RefusedError):
    """The unit is set up never to restart by itself."""

    key = "xcp_would_not_return"
    template = (
        "The output would stay off, because automatic restart is turned off on the "
        "UPS: the restart delay is 0, or the outlet's start delay is -1. Nothing was "
        "sent."
    )


class FixedSpeedError(RefusedError):
    """The link could not follow a change of speed."""

    key = "xcp_fixed_speed"
    template = (
        "The serial device server would stay at the old speed, and the UPS would be "
        "lost. Change the speed on the front panel, then on the server."
    )


class OwnPortError(RefusedError):
    """The change would cut the link that carries it."""

    key = "xcp_own_port"
    template = "The port in use needs 8 data bits, no parity and 1 stop bit, for XCP."


_ACCEPTED = 0x31
_ERRORS: dict[int, type[UpsError]] = {
    0x32: NotImplementedByUnitError,
    0x33: BusyError,
    0x34: UnrecognizedError,
    0x35: OutOfRangeError,
    0x36: InvalidParameterError,
    0x37: AdjustedError,
}


def check_acknowledgement(value: int, name: str) -> None:
    """Raise the error that an acknowledgement stands for, if any."""
    if value != _ACCEPTED:
        raise _ERRORS.get(value, RefusedError)(name=name)
