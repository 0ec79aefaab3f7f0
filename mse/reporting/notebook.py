"""How results look in a notebook."""

from collections.abc import Mapping, Sequence
from html import escape

import pandas as pd

from mse.tables.writers import rounded

_MOST_ROWS = 30


def overview(
    title: str, sentences: Sequence[str], tables: Mapping[str, pd.DataFrame], warnings: Sequence[str], hint: str
) -> str:
    """HTML of a bounded size, in which all that is given stays text."""
    parts = [f"<h3>{escape(title)}</h3>", *(f"<p>{escape(sentence)}</p>" for sentence in sentences)]
    parts += [f"<p><strong>Warning:</strong> {escape(warning)}</p>" for warning in warnings]
    for heading, table in tables.items():
        if len(table):
            part = f" (the first {_MOST_ROWS} of {len(table):,} rows)" if len(table) > _MOST_ROWS else ""
            parts += [
                f"<h4>{escape(heading)}{part}</h4>",
                rounded(table.head(_MOST_ROWS)).to_html(index=False, border=0),
            ]
    parts.append(f"<p><small>{escape(hint)}</small></p>")
    # Without these classes, a notebook would typeset what lies between two dollar signs.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'
