"""Equal content gives one hash, and any difference another."""

import copy
import pickle
from types import SimpleNamespace

import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from openfast_ctrl.support.content import digest

PLAIN = (
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats(allow_nan=False)
    | st.text(max_size=3)
    | st.binary(max_size=3)
)
VALUES = st.recursive(
    PLAIN,
    lambda inner: st.lists(inner) | st.tuples(inner) | st.dictionaries(st.text(max_size=2), inner),
    max_leaves=6,
)


@given(VALUES, VALUES)
def test_values_have_one_hash_only_if_they_are_alike(one, other):
    assert digest(one) == digest(copy.deepcopy(one))
    assert (digest(one) == digest(other)) == (repr(one) == repr(other))


def test_a_table_counts_by_its_values_labels_and_types_and_not_by_its_storage():
    table = pd.DataFrame({"speed": np.arange(200.0), "gain": np.zeros(200), "name": ["a"] * 200})
    built = pd.concat([table[[name]] for name in table], axis=1)
    assert digest(table) == digest(built) == digest(pickle.loads(pickle.dumps(table)))
    changed = [
        table.rename(columns={"gain": "pitch"}),
        table.astype({"gain": "f4"}),
        table.set_axis(range(1, 201)),
    ]
    changed += [
        table.assign(name=["a"] * 100 + ["b"] + ["a"] * 99),
        table.assign(gain=np.eye(200)[100] * 1e-300),
    ]
    assert len({digest(value) for value in (table, *changed)}) == 6


def test_a_web_of_objects_is_walked_once():
    def web(last):
        nodes = [SimpleNamespace(value=0) for _ in range(30)]
        for node in nodes:
            node.others = list(nodes)
        nodes[-1].value = last
        return nodes

    assert digest(web(1)) == digest(web(1)) != digest(web(2))
