import re

from hypothesis import given, strategies as st
import pytest

from upswire.driver.nut.lines import MAX_TEXT_CHARACTERS, quote, split_line
from upswire.server import Share
from upswire.server.session import Session

from .rig import unit

WORDS = [
    *b"GET LIST VAR TYPE DESC UPSDESC CMDDESC NUMLOGINS UPS RW CMD ENUM RANGE".split(),
    *b"CLIENT LOGIN LOGOUT USERNAME PASSWORD SET FSD INSTCMD HELP VER".split(),
    *b'ups UPS qnapups ups.status ups.load "ups" "" " \\ # \r \0 \xff \xdf'.split(b" "),
]
STARTS = [b"", b"GET VAR ups", b"GET TYPE", b"LIST ENUM ups", b"LIST", b"LOGIN"]
lines = st.binary(max_size=60) | st.builds(
    lambda start, words: b" ".join([start, *words]),
    st.sampled_from(STARTS),
    st.lists(st.sampled_from(WORDS) | st.binary(max_size=4), max_size=4),
)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (b"GET VAR ups ups.status\n", ["GET", "VAR", "ups", "ups.status"]),
        (b"VER\r\r\n", ["VER"]),
        (b' LIST \t"VAR"  "ups" \n', ["LIST", "VAR", "ups"]),
        (rb'PASSWORD "a \"b\" \\ \#"', ["PASSWORD", 'a "b" \\ #']),
        (rb"PASSWORD a\ b#c", ["PASSWORD", "a b#c"]),
        (b'PASSWORD ""', ["PASSWORD", ""]),
        (b"\n", []),
        (b'GET "VAR\n', None),
        (b'GET "VAR"ups\n', None),
        (b"GET VAR\\\n", None),
    ],
)
def test_a_line_is_split_into_words(line, words):
    assert split_line(line) == words


@given(st.lists(st.text(st.characters(min_codepoint=32, max_codepoint=126))))
def test_quoted_words_are_read_back(texts):
    line = " ".join(map(quote, texts)).encode()
    assert split_line(line) == [text[:MAX_TEXT_CHARACTERS] for text in texts]


@given(st.text() | st.characters().map(lambda each: f'{each}"#\\' * 200))
def test_any_text_is_one_short_printable_word(text):
    quoted = quote(text)
    assert re.fullmatch(r'"(\\["\\#]|[ !$-\[\]-~])*"', quoted)
    assert len(quoted) <= 402


@given(st.lists(lines, max_size=8))
async def test_any_line_gets_one_reply_and_changes_nothing(requests):
    share = Share()
    share.update(unit(load=25))
    before = dict(share.variables())
    session = Session([share], "192.0.2.1", "upswire")
    for request in requests:
        reply = session.answer(request.replace(b"\n", b"") + b"\n")
        assert re.fullmatch(
            rb"BEGIN (LIST [ -~]+\n)([ -~]{1,510}\n)*END \1|(?!BEGIN)[ -~]{1,510}\n",
            reply,
        )
    session.close()
    assert (share.variables(), share.clients) == (before, [])
