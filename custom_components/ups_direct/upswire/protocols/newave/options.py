"""What Newave's document leaves open, and so the owner has to say."""

from datetime import date

from ...model.parameters import Option

_MAX_TEMPLATE_CHARACTERS = 120


def _scale(quantity: str, unit: str) -> Option:
    return Option(
        f"{quantity}_scale",
        float,
        default=1.0,
        minimum=0.001,
        maximum=1000,
        name=f"{quantity.capitalize()} scale",
        description=(
            f"The {unit} that one count stands for. Use 0.1 if the readings are ten "
            "times those on the front panel."
        ),
        connection=True,
    )


REQUEST_FRAME = Option(
    "request_frame",
    str,
    required=True,
    maximum=_MAX_TEMPLATE_CHARACTERS,
    name="Request frame",
    description=(
        "How a message to the UPS is wrapped: fixed characters, and the fields type, "
        "xid and data, each in curly brackets. The fields address and checksum are "
        "optional. Write a carriage return as \\r and any other byte as \\x02."
    ),
    connection=True,
)
REPLY_FRAME = Option(
    "reply_frame",
    str,
    required=True,
    maximum=_MAX_TEMPLATE_CHARACTERS,
    name="Reply frame",
    description=(
        "How the UPS wraps its answer, written as the request frame is. It needs the "
        "field data and, somewhere after that, a character that marks the end."
    ),
    connection=True,
)
CHECKSUM = Option(
    "checksum",
    str,
    default="none",
    choices={"none": "None", "sum8": "8-bit sum", "xor8": "8-bit XOR"},
    name="Checksum",
    description="How the checksum field is worked out from all the bytes before it.",
    connection=True,
)
ADDRESS = Option(
    "address",
    str,
    maximum=16,
    name="Address",
    description="The characters that fill the address field, exactly as they are sent.",
    connection=True,
)
VOLTAGE_SCALE = _scale("voltage", "volts")
CURRENT_SCALE = _scale("current", "amperes")
INSTALLATION_DATE = Option(
    "installation_date",
    date,
    name="Installation date",
    description=(
        "A UPS without a clock counts time from the day it was installed. Without "
        "this date its event history has no times."
    ),
)

OPTIONS = (
    REQUEST_FRAME,
    REPLY_FRAME,
    CHECKSUM,
    ADDRESS,
    VOLTAGE_SCALE,
    CURRENT_SCALE,
    INSTALLATION_DATE,
)
