"""Harvest control rules: a `Status` goes in, and a TAC in tonnes or an `Advice` comes out."""

from hcrs.advice import Advice
from hcrs.declarations import Tonnes, advises, elementwise, promises
from hcrs.presets import preset
from hcrs.status import Status

__all__ = ["Advice", "Status", "Tonnes", "advises", "elementwise", "preset", "promises"]
