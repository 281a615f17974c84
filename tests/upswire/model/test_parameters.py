from datetime import date, datetime

from hypothesis import given, strategies as st
import pytest

from upswire.errors import InvalidValueError, MissingValueError
from upswire.model.parameters import Option, Parameter

DELAY = Parameter("delay", int, minimum=1, maximum=60, unit="s")
MODE = Parameter("mode", str, choices={"q1": "Q1", "qs": "QS"})
HORN = Parameter("horn", str, choices={"always_on": "", "muted": ""})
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


@pytest.mark.parametrize(
    ("unit", "typed", "value"),
    [
        ("s", "90", 90),
        ("s", "90s", 90),
        ("s", " 2M ", 120),
        ("s", "1h30m", 5400),
        ("s", "1 hour 5 min 2 secs", 3902),
        ("s", "1:30", 90),
        ("s", "90:00", 5400),
        ("s", "01:30:05", 5405),
        ("s", "1.1h", 3960),
        ("s", "0,5m", 30),
        ("s", "2000ms", 2),
        ("s", "-1s", -1),
        ("min", "20", 20),
        ("min", "1h30m", 90),
        ("V", "230 v", 230),
        ("%", "40%", 40),
    ],
)
def test_an_amount_may_be_typed_with_a_unit(unit, typed, value):
    assert Parameter("value", int, unit=unit).parse(typed) == value


@pytest.mark.parametrize(
    ("unit", "typed"),
    [
        *(("s", each) for each in ("", "m", "1h30", "1m 30m", "30s 1m", "-2m", "2x")),
        *(("s", each) for each in ("1:5", "1:60", "1:75:00", "1:2:3:4", "2m later")),
        ("min", "1:30"),
        ("W", "1,200"),
        ("W", "2m"),
    ],
)
def test_an_amount_that_is_in_doubt_is_refused(unit, typed):
    with pytest.raises(InvalidValueError, match="must be a number"):
        Parameter("value", float, unit=unit).parse(typed)


def test_a_choice_may_be_typed_in_any_case_and_with_any_separator():
    assert MODE.parse(" QS") == "qs"
    assert HORN.parse("Always-On") == HORN.parse("always on") == "always_on"


@pytest.mark.parametrize(
    ("parameter", "typed", "said"),
    [
        (DELAY, "soon", "delay cannot be 'soon': it must be a whole number"),
        (DELAY, 1.5, "a whole number"),
        (DELAY, True, "a whole number"),
        (DELAY, 0, "at least 1 s"),
        (DELAY, "61", "at most 60 s"),
        (DELAY, "2m", "cannot be '2m': it must be at most 60 s"),
        (DELAY, "1500ms", "a whole number of seconds, or a time such as 90s"),
        (MODE, "d", r"one of q1, qs\.$"),
        (HORN, "mutde", r"did you mean muted\?"),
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


@given(
    st.sampled_from(KINDS),
    st.text() | st.text("019:., hms") | st.floats() | st.integers() | st.binary(),
)
def test_anything_gives_a_value_or_our_error(kind, typed):
    try:
        value = Parameter("value", kind, unit="s").parse(typed)
    except InvalidValueError as error:
        value = error
    assert isinstance(value, kind) or str(value).startswith("value cannot be")
