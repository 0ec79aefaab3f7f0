"""What an import chose, and how its self-check went."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from mse.reporting.terminal.console import console, plain_table, say

_SHOWN = {
    "mmb": "Last MMB (t)",
    "b0": "Unfished MMB (t)",
    "b_msy": "B_MSY (t)",
    "f_msy": "F_MSY",
    "f_ofl": "F_OFL",
    "mmb_over_b_msy": "Projected MMB / B_MSY",
    "ofl": "OFL as GMACS sums it (t)",
    "deaths_at_f_ofl": "Deaths at F_OFL (t)",
}


def show_import(title: str, check: pd.DataFrame, notes: Sequence[str], warnings: Sequence[str], scenario: Path) -> None:
    screen, last = console(), check.drop_duplicates("quantity", keep="last").set_index("quantity")
    say(title, style="bold")
    for note in notes:
        screen.print(f"- {note}")
    rows = [(label, *(_shown(last[side][name]) for side in ("printed", "rebuilt"))) for name, label in _SHOWN.items()]
    screen.print("", plain_table("Self-check", ["", "GMACS", "Rebuilt"], rows), "")
    worst = check.sort_values("relative_error", ascending=False).iloc[0]
    screen.print(
        f"All {check['printed'].count():,} printed values agree. The worst relative error is "
        f"{worst['relative_error']:.1g}, for {worst['quantity']} in {worst['year']}."
    )
    if pd.isna(last["printed"]["b_msy"]):
        screen.print("GMACS printed no reference points, so ours could not be checked.")
    screen.print(
        "Our OFL is the deaths at F_OFL, so that a catch can be compared with it. GMACS's sum differs, because it "
        "swaps the rate of dying with that of dying or being caught."
    )
    for warning in warnings:
        say(f"Warning: {warning}", stderr=True)
    say(f"Wrote the stock file, its tables and check.csv to {scenario.parent}. Next: mse run {scenario}")


def _shown(value: float) -> str:
    return "" if pd.isna(value) else f"{value:,.1f}" if value >= 100 else f"{value:.4f}"
