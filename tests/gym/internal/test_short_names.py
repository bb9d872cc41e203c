from hypothesis import given
from hypothesis import strategies as st

from safebid_gym.internal.short_names import short_names


@given(st.lists(st.text("ab …", max_size=12)), st.integers(8, 30))
def test_names_that_differ_are_never_shown_alike(middles, longest):
    names = {f"Example Shop | {middle} | Spring 2026" for middle in middles} | set(middles)
    short = short_names(names, longest)
    assert set(short) == names and len(set(short.values())) == len(names)
