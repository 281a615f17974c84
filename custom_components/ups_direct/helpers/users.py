"""The administrator check for whatever could leave the load without power."""

from homeassistant.core import Context, HomeAssistant
from homeassistant.exceptions import Unauthorized


async def async_require_admin(
    hass: HomeAssistant, context: Context | None, entity_id: str | None = None
) -> None:
    """Refuse a user who is no administrator. An automation has no user."""
    if context and context.user_id:
        user = await hass.auth.async_get_user(context.user_id)
        if user is None or not user.is_admin:
            raise Unauthorized(context=context, entity_id=entity_id)
