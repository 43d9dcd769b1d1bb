from hypothesis import given
from hypothesis import strategies as st

from nvo3d.plan.names import is_link_name, link_name, stable_mac
from support.harness.in_process import examples


def test_names_and_macs_never_change_between_releases():
    assert [link_name("red"), link_name("10010", "br"), link_name("1/1/1")] == ["red", "br10010", "111_qoe7ts4m"]
    assert stable_mac("leaf1", "br1") == "02:07:d1:3b:da:ae"


@examples(200)
@given(st.sets(st.text() | st.text("ab-. /", min_size=14, max_size=17), max_size=20))
def test_any_texts_give_valid_distinct_names(texts):
    names = {link_name(text) for text in texts}
    assert len(names) == len(texts)
    assert all(is_link_name(name) and name.isascii() and len(name) <= 15 for name in names)


def test_names_that_linux_or_a_command_line_would_misread_are_not_kept():
    for text in ("all", "default", ".", "..", "-x", "a b", "a\n", "a:1", "a" * 16, ""):
        assert not is_link_name(text)
        assert is_link_name(link_name(text))
