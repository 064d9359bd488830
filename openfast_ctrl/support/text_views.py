"""Tables as a notebook shows them. Labels and units stay as they were typed."""

from collections.abc import Mapping, Sequence
from html import escape
from typing import Any

_MOST_ROWS = 60


def html_view(caption: str, tables: Mapping[str, Sequence[Mapping[str, Any]]]) -> str:
    """Each table under its title, less the columns that hold nothing."""
    import pandas as pd

    parts = [f"<p>{escape(caption)}</p>"]
    for title, rows in tables.items():
        table = pd.DataFrame(rows).dropna(axis="columns", how="all")
        parts.append(f"<h4>{escape(title)}</h4>" if title else "")
        parts.append(
            table.to_html(index=False, na_rep="-", float_format="{:.5g}".format, max_rows=_MOST_ROWS)
        )
    # Without these classes, a notebook reads the text between two dollar signs as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'
