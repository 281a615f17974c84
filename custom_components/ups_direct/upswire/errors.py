"""Everything that can go wrong, each with a message that says what to do.

An error's `key` and `template` are also its translation in Home Assistant. A
protocol adds a message of its own by subclassing the nearest error here.
"""

from collections.abc import Mapping
from typing import ClassVar


class UpsError(Exception):
    """The base of every error that upswire raises."""

    key: ClassVar[str]
    template: ClassVar[str]

    def __init__(self, **placeholders: object) -> None:
        self.placeholders = {name: str(value) for name, value in placeholders.items()}
        super().__init__(self.template.format_map(self.placeholders))


class LinkError(UpsError):
    """The port or connection cannot be used."""

    key = "link_failed"
    template = "The link to {device} failed: {reason}. Check the cable and the adapter."


class InvalidAddressError(LinkError):
    """The text names no port."""

    key = "invalid_address"
    template = (
        "{device} is not a port ({reason}). Give a path such as /dev/ttyUSB0, "
        "or host:port."
    )


class PortNotFoundError(LinkError):
    """No such port exists."""

    key = "port_not_found"
    template = (
        "There is no port {device}. Check that the cable is plugged in, and that a "
        "container or virtual machine is given the device."
    )


class UsbNotFoundError(PortNotFoundError):
    """No such USB device has a hidraw node."""

    key = "usb_not_found"
    template = (
        "The USB device {device} is not there. Plug it into the same socket as "
        "before, and stop NUT or apcupsd: they hide the device while they run."
    )


class PortPermissionError(LinkError):
    """The port may not be opened."""

    key = "permission_denied"
    template = (
        "No permission to open {device}. Add the user to the group that owns it "
        "(usually dialout), or add a udev rule for it."
    )


class PortBusyError(LinkError):
    """Another program has the port."""

    key = "port_busy"
    template = (
        "{device} is in use by another program. NUT, apcupsd and upswire serve are "
        "the likely holders: stop that service or add-on and try again."
    )


class CannotConnectError(LinkError):
    """A network address does not take connections."""

    key = "cannot_connect"
    template = (
        "Cannot connect to {device}: {reason}. Check the host and port, and that no "
        "other program is connected to it."
    )


class ServerNotListeningError(CannotConnectError):
    """The machine is there, and refuses the connection."""

    key = "server_not_listening"
    template = (
        "{device} refuses the connection. Check that its UPS service runs and takes "
        "connections from other machines: by default it listens only to its own. "
        "For NUT, add a LISTEN line to upsd.conf. For apcupsd, change NISIP in "
        "apcupsd.conf. On a NAS, turn on the network UPS server."
    )


class AddressNotAllowedError(LinkError):
    """A server takes the connection, and refuses even to be read."""

    key = "address_not_allowed"
    template = (
        "{device} does not let this machine read. On a Synology or QNAP, add this "
        "machine's IP address to the permitted devices in the UPS settings. Some "
        "small servers want a username and password even for reading."
    )


class UnknownUnitError(LinkError):
    """A server has no unit of that name."""

    key = "unknown_unit"
    template = "There is no UPS {device}. The names on that server are: {units}."


class StaleDataError(LinkError):
    """A server answers, and has nothing current to tell."""

    key = "stale_data"
    template = (
        "The server {device} answers, but has no current data from a UPS. Check the "
        "cable between the UPS and that machine, and that its UPS driver runs."
    )


class EncryptionLostError(LinkError):
    """A server that has offered TLS no longer does."""

    key = "encryption_lost"
    template = (
        "{device} does not offer encryption, which is required once it has worked. "
        "No password was sent. Repair the server's certificate, or reconfigure this "
        "UPS and turn off the need for encryption."
    )


class NoAnswerError(UpsError):
    """The link is open but silent."""

    key = "no_answer"
    template = (
        "Nothing answers on {device}. Check that the UPS is on and that the cable "
        "is the one its maker supplied."
    )


class ServerFailedError(NoAnswerError):
    """A server is silent, hangs up, or sends what its protocol does not allow."""

    key = "server_failed"
    template = (
        "The server {device} cannot be read: {reason}. Check the port, and look in "
        "the server's log."
    )


class BadAnswerError(UpsError):
    """Bytes came, but not a valid reply."""

    key = "bad_answer"
    template = (
        "The answer cannot be read: {reason}. Check the protocol, the line speed "
        "and the cable."
    )


class DifferentUnitError(UpsError):
    """The unit on the port is not the one that was there."""

    key = "different_unit"
    template = (
        "Another UPS now answers on {device}. Connect the original again, or set "
        "this one up as a new UPS."
    )


class CredentialsError(UpsError):
    """The user name, password or key is refused. Trying again will not help."""

    key = "credentials_refused"
    template = "{device} refuses these credentials. Check them, and enter them again."


class LoginRefusedError(CredentialsError):
    """A NUT server does not accept the login."""

    key = "login_refused"
    template = (
        "{device} refuses this login. Check the username and password, and that the "
        "user has the line “upsmon secondary” in the server's upsd.users."
    )


class SeveralUnitsError(UpsError):
    """No unit was named, and the address has more than one."""

    key = "several_units"
    template = "{device} has more than one UPS: {units}. Add a slash and one name."

    def __init__(self, *, device: str, units: Mapping[str, str]) -> None:
        super().__init__(device=device, units=", ".join(units))
        self.units = units
        """The description of each, by its name."""


class InternalError(UpsError):
    """A bug in a driver or in a listener, as `Monitor` reports it."""

    key = "internal_error"
    template = (
        "A fault in the program ({kind}) interrupted the reading of {device}. It "
        "keeps trying. Please report this, with the details from the log."
    )


class InvalidValueError(UpsError):
    """A value given by the caller cannot be used. Nothing was sent."""

    key = "invalid_value"
    template = "{name} cannot be {value}: {reason}."


class MissingValueError(InvalidValueError):
    """A value that has no default was not given."""

    key = "missing_value"
    template = "A value for {name} is needed."


class NotSupportedError(UpsError):
    """The unit has no such command, setting or log."""

    key = "not_supported"
    template = "This UPS does not support {name}."


class NoSuchOutletError(NotSupportedError):
    """The command names an outlet that the unit does not have."""

    key = "no_such_outlet"
    template = (
        "This UPS has no outlet {number}. The number of outlets that it can switch "
        "is {count}."
    )


class PowerControlDisabledError(UpsError):
    """The command could alter the output, and that was not allowed."""

    key = "power_control_disabled"
    template = (
        "{name} can cut or alter the power, so it needs the option to allow power "
        "control. Nothing was sent."
    )


class RefusedError(UpsError):
    """The unit heard the command and did not carry it out."""

    key = "refused"
    template = "The UPS refused {name}."


class NoMainsForTestError(RefusedError):
    """A battery test was asked for in an outage. Nothing was sent."""

    key = "test_needs_mains"
    template = (
        "A battery test needs mains, and the UPS has none now. Try again after the "
        "outage."
    )


class CommandDeniedError(RefusedError):
    """A server does not let this user give the command."""

    key = "command_denied"
    template = (
        "The server does not allow this user {name}. In its upsd.users, commands "
        "need a line “instcmds”, and settings the line “actions = SET”."
    )


class OrderFailedError(RefusedError):
    """A server, or its driver, says why it did not carry out a command."""

    key = "order_failed"
    template = "The server did not carry out {name}. It answered {reason}."


class NotConfirmedError(UpsError):
    """The command went out, and it is not known whether it took effect."""

    key = "not_confirmed"
    template = (
        "{name} was sent, but the UPS does not show that it took effect. It was not "
        "sent again: check the UPS before you repeat it."
    )


class NotTakenError(NotConfirmedError):
    """Reading back showed after every try that the command had no effect."""

    key = "not_taken"
    template = (
        "{name} was sent, but the UPS shows that it did not take effect. Check the "
        "cable, and that this model has the command."
    )


class DeclinedError(RefusedError):
    """The unit did nothing this time, so the command may be sent again."""

    key = "declined"
    template = "The UPS was busy, and did not carry out {name}. Try again."


class ValueKeptError(RefusedError):
    """A setting was written, and the unit still shows another value."""

    key = "value_kept"
    template = "The UPS did not take the new {name}, and keeps {value}."
