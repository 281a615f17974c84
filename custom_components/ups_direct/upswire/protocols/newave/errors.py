"""Why a Newave unit did not obey. It never says so itself."""

from ...errors import NotConfirmedError, RefusedError


class LockedError(RefusedError):
    """A protected command had no effect, and the unit has not been unlocked for it."""

    key = "newave_locked"
    template = (
        "The UPS is locked: {name} needs access level {level}. Get an unlock "
        "challenge, send the answer to it with unlock, and try again within 30 minutes."
    )


class NoEffectError(NotConfirmedError):
    """A protected command had no effect, although an answer was given."""

    key = "newave_no_effect"
    template = (
        "{name} was sent, but the UPS does not show that it took effect. It may "
        "still be locked, as it does not say whether an answer to its challenge was "
        "right. Check the UPS, then unlock it again."
    )
