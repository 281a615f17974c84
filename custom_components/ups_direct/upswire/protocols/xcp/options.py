"""The options of the XCP driver."""

from ...model.parameters import Option

AUTHORIZATION_PAUSE = Option(
    "authorization_pause",
    float,
    minimum=0.25,
    maximum=5,
    unit="s",
    name="Pause after authorization",
    description=(
        "Leave this empty, and the pause that the UPS needs before a command is found "
        "by itself. Set 2 seconds if commands go unanswered. Status cannot be read "
        "during the pause."
    ),
)
ASCII_MODE = Option(
    "ascii_mode",
    bool,
    default=False,
    connection=True,
    name="ASCII computer mode",
    description="For a UPS whose port is set up for a modem, and speaks hex digits.",
)
PASSWORD = Option(
    "password",
    str,
    minimum=6,
    maximum=6,
    connection=True,
    secret=True,
    name="Password",
    description=(
        "The six characters that authorize commands, if the UPS asks for them. It "
        "always does in ASCII computer mode. Monitoring needs no password."
    ),
)
UNREQUESTED_MODE = Option(
    "unrequested_mode",
    bool,
    default=False,
    name="Let the UPS report changes",
    description=(
        "Use unrequested mode, where the UPS has it: a change then shows at once, "
        "between two status reads."
    ),
)
