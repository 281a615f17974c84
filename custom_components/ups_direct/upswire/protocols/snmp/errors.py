"""What can go wrong with a network card."""

from ...errors import (
    BadAnswerError,
    CredentialsError,
    LinkError,
    NoAnswerError,
    RefusedError,
)


class LibraryMissingError(LinkError):
    """The wheel was installed without its extra."""

    key = "snmp_library_missing"
    template = (
        "SNMP needs the library {library}, which is not installed. Install "
        "`upswire[snmp]`."
    )


class CardSilentError(NoAnswerError):
    """Nothing comes back, which is also how a card refuses a community."""

    key = "snmp_silent"
    template = (
        "Nothing answers on {device}. Check the address, that this version of SNMP "
        "is turned on in the card, and that the card allows this machine. A card is "
        "also silent when the community is wrong."
    )


class UpsLostError(NoAnswerError):
    """The card answers, but knows nothing of its UPS."""

    key = "snmp_ups_lost"
    template = (
        "The card at {device} answers, but has lost contact with its UPS. Check that "
        "it sits firmly in its slot, or restart the card."
    )


class NotAUpsError(BadAnswerError):
    """The device has the status of no known MIB."""

    key = "snmp_not_a_ups"
    template = (
        "{device} answers, but shows no UPS. Check the address. If it is the card of "
        "a UPS, let it finish starting, and turn on its UPS MIB (RFC 1628)."
    )


class ReplyTooLargeError(BadAnswerError):
    """Even the simplest request gets an oversized reply."""

    key = "snmp_reply_too_large"
    template = (
        "{device} answers with more data than a network card would. Check the address "
        "and the port, or restart the card."
    )


class UnknownUserError(CredentialsError):
    """The card reported usmStatsUnknownUserNames."""

    key = "snmp_unknown_user"
    template = (
        "The card at {device} does not know this user. Check the name, and that the "
        "user is turned on."
    )


class WrongAuthKeyError(CredentialsError):
    """The card reported usmStatsWrongDigests."""

    key = "snmp_wrong_auth_key"
    template = (
        "The card at {device} refuses the authentication key. Check the key and the "
        "authentication protocol."
    )


class WrongPrivacyKeyError(CredentialsError):
    """The card reported usmStatsDecryptionErrors, or answers only in the clear."""

    key = "snmp_wrong_privacy_key"
    template = (
        "The card at {device} does not answer encrypted requests. Check the privacy "
        "key and the privacy protocol."
    )


class AccessDeniedError(CredentialsError):
    """The card reported usmStatsUnsupportedSecLevels, or an authorizationError."""

    key = "snmp_access_denied"
    template = (
        "The card at {device} denies access. Check that this user or community may "
        "read, and give exactly the keys that the user has on the card."
    )


class ReadOnlyError(RefusedError):
    """The card refused a write for lack of rights."""

    key = "snmp_read_only"
    template = (
        "The card did not allow {name}. Give a community or a user that may write."
    )
