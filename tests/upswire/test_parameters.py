from datetime import date, datetime

from hypothesis import given, strategies as st
import pytest

from upswire.errors import InvalidValueError, MissingValueError
from upswire.parameters import Option, Parameter

DELAY = Parameter("delay", int, minimum=1, maximum=60, unit="s")
MODE = Parameter("mode", str, choices={"q1": "Q1", "qs": "QS"})
KINDS = (bool, int, float, str, bytes, date, datetime)


@pytest.mark.parametrize(
    ("kind", "typed", "value"),
    [
        (bool, " Yes", True),
        (bool, "off", False),
        (int, " 30.0 ", 30),
        (int, "0x1F", 31),
        (float, "1e1", 10.0),
        (bytes, "ab 01", b"\xab\1"),
        (date, "2030-01-31", date(2030, 1, 31)),
        (datetime, "2030-01-31 18:00", datetime.fromisoformat("2030-01-31T18:00")),
    ],
)
def test_a_value_is_taken_typed_or_as_it_is(kind, typed, value):
    parse = Parameter("value", kind).parse
    assert parse(typed) == parse(value) == value
    assert type(parse(typed)) is kind


def test_a_choice_may_be_typed_in_any_case():
    assert MODE.parse(" QS") == "qs"


@pytest.mark.parametrize(
    ("parameter", "typed", "said"),
    [
        (DELAY, "soon", "delay cannot be 'soon': it must be a whole number"),
        (DELAY, 1.5, "a whole number"),
        (DELAY, True, "a whole number"),
        (DELAY, 0, "at least 1 s"),
        (DELAY, "61", "at most 60 s"),
        (MODE, "d", "one of q1, qs"),
        (Parameter("scale", float), "nan", "a number"),
        (Parameter("on", bool), "maybe", "on or off"),
        (Parameter("name", str, maximum=3), "long", "its length must be at most 3"),
        (Parameter("time", datetime), "2030-01-31T18:00Z", "without a zone"),
    ],
)
def test_a_bad_value_is_refused_with_what_is_expected(parameter, typed, said):
    with pytest.raises(InvalidValueError, match=said):
        parameter.parse(typed)


def test_a_value_that_is_left_out_is_the_default_or_an_error():
    assert Parameter("delay", int, default=5).parse(None) == 5
    with pytest.raises(MissingValueError, match="delay"):
        Parameter("delay", int, required=True).parse(None)


def test_a_secret_is_not_quoted():
    option = Option("password", str, maximum=3, secret=True, name="", description="")
    with pytest.raises(InvalidValueError, match=r"^password cannot be that:"):
        option.parse("hunter2")


@given(st.sampled_from(KINDS), st.text() | st.floats() | st.integers() | st.binary())
def test_anything_gives_a_value_or_our_error(kind, typed):
    try:
        value = Parameter("value", kind).parse(typed)
    except InvalidValueError as error:
        value = error
    assert isinstance(value, kind) or str(value).startswith("value cannot be")
