"""`mse list`."""

import mse


def command() -> None:
    """Show the built-in scenarios, stocks, rules, estimators and metrics."""
    from mse.reporting.terminal.console import console, plain_table, say

    for kind, entries in mse.catalogue().groupby("kind", sort=False):
        rows = entries[["name", "description"]].to_numpy().tolist()
        table = plain_table(f"{str(kind).capitalize()}s", ["Name", "Description"], rows, text_columns=2)
        table.show_header = False
        console().print(table)
        say("")
