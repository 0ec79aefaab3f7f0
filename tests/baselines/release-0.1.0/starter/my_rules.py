"""A rule is given one year's estimates, in tonnes, and returns the TAC in tonnes of retained catch."""

from hcrs import Status


def stepped(status: Status, max_rate: float = 0.2) -> float:
    """Close below a quarter of average MMB. Otherwise take a share of MMB, up to half the exploitable legal males."""
    if status.mmb < 0.25 * status.mmb_average:
        return 0.0
    return min(max_rate * status.mmb, 0.5 * status.elm)
