"""Harvest control rules: a `Status` goes in, and a TAC in tonnes or an `Advice` comes out."""

from hcrs.advice import Advice
from hcrs.presets import preset
from hcrs.rule import elementwise
from hcrs.status import Status

__all__ = ["Advice", "Status", "elementwise", "preset"]
