"""Turn upswire's errors into Home Assistant's translated ones."""

from collections.abc import Iterator
from contextlib import contextmanager

from homeassistant.core import async_get_hass
from homeassistant.exceptions import HomeAssistantError, ServiceValidationError

from ..const import DOMAIN
from ..upswire.errors import (
    InvalidValueError,
    NotSupportedError,
    PowerControlDisabledError,
    UpsError,
)
from .error_texts import error_placeholders


class UnexpectedError(UpsError):
    """A bug of ours, shown in the form so that what was typed is not lost."""

    key = "unknown"
    template = "Something unexpected went wrong. The log has the details."


class ModuleGoneError(UpsError):
    """The device is that of a module which the system no longer lists."""

    key = "module_gone"
    template = "This module is no longer part of its parallel system."


def translate[E: HomeAssistantError](error: UpsError, kind: type[E]) -> E:
    """Return the same error as `kind`."""
    return kind(
        translation_domain=DOMAIN,
        translation_key=error.key,
        translation_placeholders=error_placeholders(async_get_hass(), error),
    )


@contextmanager
def command_errors() -> Iterator[None]:
    """Tell the caller's mistakes from failures of the unit or its link."""
    try:
        yield
    except (InvalidValueError, NotSupportedError, PowerControlDisabledError) as error:
        raise translate(error, ServiceValidationError) from error
    except UpsError as error:
        raise translate(error, HomeAssistantError) from error
