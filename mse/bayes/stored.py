"""Tables of draws that an earlier command wrote."""

from mse.tables.reader import Table

CONVERGED = "converged"
"""The column in which they say so, so that a doubt follows them to the next command."""


def from_converged_chains(table: Table) -> bool:
    return CONVERGED not in table.columns or not {"0", "false"} & set(map(str.lower, table.texts(CONVERGED)))
