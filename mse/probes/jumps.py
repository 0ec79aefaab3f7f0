"""The list of a rule's jumps: where a tiny change in an estimate moves the TAC by a step."""

import pandas as pd

from hcrs.controls import Control
from mse.probes.examples import amount_text, status_text, value_text
from mse.probes.findings import Finding
from mse.probes.inputs import TYPICAL
from mse.probes.search import Jump, Search

_SHOWN_FOR_A_QUANTITY = 8


def distinct_jumps(search: Search) -> list[Jump]:
    """Each jump once. One that moves with the other quantities is given where it was first met."""
    distinct: dict[tuple[str, float], Jump] = {}
    first_met: dict[tuple[object, ...], dict[str, float]] = {}
    for jump in search.jumps:
        kind = (jump.quantity, jump.below.reason, jump.above.reason, jump.below.amount == 0, jump.value == 0)
        others = {**jump.above.point, jump.quantity: 0.0}
        if first_met.setdefault(kind, others) == others:
            distinct.setdefault((jump.quantity, jump.value), jump)
    quantities = list(dict.fromkeys(quantity for quantity, _ in distinct))
    return sorted(distinct.values(), key=lambda jump: (quantities.index(jump.quantity), jump.value))


def jumps(search: Search) -> Finding:
    """A jump is no fault, so this passes. It is listed so that an unintended one is seen."""
    found, control = distinct_jumps(search), search.rule.control
    lines = [f"{len(found)} found. Their sizes are for a typical stock, except as shown." if found else "None found."]
    for quantity in dict.fromkeys(jump.quantity for jump in found):
        own = [jump for jump in found if jump.quantity == quantity]
        lines += (_text(jump, control) for jump in own[:_SHOWN_FOR_A_QUANTITY])
        if len(own) > _SHOWN_FOR_A_QUANTITY:
            lines.append(f"and {len(own) - _SHOWN_FOR_A_QUANTITY} more in {quantity}")
    columns = ["quantity", "value", f"{control}_below", f"{control}_above", "reason_below", "reason_above", "status"]
    return Finding("passed", "\n".join(lines), {"jumps": pd.DataFrame(map(_row, found), columns=columns)})


def _text(jump: Jump, control: Control) -> str:
    quantity, below, above = jump
    before, after = (amount_text(round(side.amount, 6), control) for side in (below, above))
    unusual = [name for name in below.reads | above.reads if name != quantity and above.point[name] != TYPICAL[name]]
    where = f", with\n  {status_text(above.point, unusual)}" if unusual else ""
    return f"{quantity} at {value_text(quantity, jump.value, above.point)}: from {before} to {after}{where}"


def _row(jump: Jump) -> tuple[object, ...]:
    quantity, below, above = jump
    status = status_text({**above.point, quantity: jump.value}, below.reads | above.reads)
    return quantity, jump.value, below.amount, above.amount, below.reason, above.reason, status
