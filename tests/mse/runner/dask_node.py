"""Runs a Dask scheduler, a worker or `mse`, and refuses it any address but loopback.

A worker is also refused the folder in HIDDEN, as if it were on another machine. The code in DISGUISE can
make it claim other versions.
"""

import asyncio
import os
import sys

LOOPBACK = {"host": "127.0.0.1", "dashboard": False, "dashboard_address": "127.0.0.1:0"}


def fence(event, arguments):
    address = arguments[1] if event in ("socket.connect", "socket.bind", "socket.sendto") else None
    if isinstance(address, tuple) and address[0] != "127.0.0.1":
        raise SystemExit(f"{event} to {address}")
    hidden = os.environ.get("HIDDEN")
    if hidden and event in ("open", "os.listdir", "os.scandir") and str(arguments[0]).startswith(hidden):
        raise FileNotFoundError(arguments[0])


async def serve(role, *scheduler):
    from distributed import Scheduler, Worker

    exec(os.environ.get("DISGUISE", ""))
    node = Scheduler(port=0, **LOOPBACK) if role == "scheduler" else Worker(*scheduler, nthreads=1, **LOOPBACK)
    async with node:
        print(node.address, flush=True)
        await node.finished()


if __name__ == "__main__":
    sys.addaudithook(fence)
    if sys.argv[1] == "mse":
        from mse.cli import main

        main(sys.argv[2:])
    else:
        asyncio.run(serve(*sys.argv[1:]))
