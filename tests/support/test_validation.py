from hypothesis import given
from hypothesis import strategies as st

from openfast_ctrl.support.validation import flatten, nest

names = st.sampled_from(["a", "b", "gain"])
values = st.integers() | st.dictionaries(
    st.floats(0, 25) | st.sampled_from(["1.5", "12"]), st.integers(), min_size=1
)
tables = st.recursive(values, lambda inner: st.dictionaries(names, inner, min_size=1))


@given(st.dictionaries(names, tables))
def test_dotted_and_nested_settings_are_the_same_and_a_look_up_table_stays_whole(settings):
    assert nest(flatten(settings)) == nest(settings) == settings
