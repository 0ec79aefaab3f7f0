"""Working through a block a tile of replicates at a time."""

import numpy as np

from operating_models.arrays import Floats
from operating_models.kernels.compiling import inlined
from operating_models.kernels.dynamics import Dynamics
from operating_models.kernels.lanes import WIDTH, Lanes, Tile, gather, in_every_lane, load, store


@inlined
def tile_width(d: Dynamics) -> int:
    """The replicates of a tile share all but their survival, so stocks that differ go one to a tile."""
    biology = max(len(d.molt_probability), len(d.growth), len(d.stage_after_molt), len(d.recruit_share))
    gear = max(len(d.directed_mortality), len(d.directed_landing), len(d.bycatch_mortality), len(d.large_male))
    return WIDTH if max(biology, gear, len(d.weight), len(d.mature_weight)) == 1 else 1


@inlined
def row_of(array: Floats, tile: Tile) -> int:
    """An array has one row, which all replicates share, or a row for each."""
    return min(tile[0], len(array) - 1)


@inlined
def surviving(survival: Floats, part: int, group: int, tile: Tile) -> Lanes:
    return in_every_lane(survival[0, part, group]) if len(survival) == 1 else gather(survival[:, part, group], tile)


@inlined
def scratch(rows: int) -> Floats:
    """Room for so many `Lanes`, to `get` and `put`. Each starts on a line of the processor's cache."""
    room = np.empty((rows + 1) * WIDTH)
    first = np.int64(-room.ctypes.data) % 64 // 8
    return room[first : first + rows * WIDTH].reshape(rows, WIDTH)


@inlined
def get(room: Floats, row: int) -> Lanes:
    return load(room, row, (0, WIDTH))


@inlined
def put(room: Floats, row: int, lanes: Lanes | float) -> None:
    store(room, row, (0, WIDTH), in_every_lane(lanes))
