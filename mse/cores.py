"""How many cores we may use, and keeping libraries from starting threads of their own on top."""

import math
import os
from pathlib import Path, PurePosixPath

ONE_THREAD = dict.fromkeys(
    (
        "OMP_NUM_THREADS",  # pyarrow follows this too
        "OPENBLAS_NUM_THREADS",
        "MKL_NUM_THREADS",
        "BLIS_NUM_THREADS",
        "VECLIB_MAXIMUM_THREADS",
        "NUMBA_NUM_THREADS",
        "NUMEXPR_NUM_THREADS",
    ),
    "1",
)
"""Environment variables, which count only if they are set before a library is loaded."""

# Not every site binds a job to its cores. These are from SLURM, PBS Pro, Torque, Grid Engine and LSF.
_GRANTS = ("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE", "NCPUS", "PBS_NUM_PPN", "NSLOTS", "LSB_DJOB_NUMPROC")
_OUR_CGROUPS, _CGROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def granted_cores() -> int:
    """The least of what the machine has, our affinity, any CPU quota, and what a job scheduler says."""
    import joblib

    grants = (int(value) for name in _GRANTS if (value := os.environ.get(name, "").strip()).isdecimal())
    return min(cores for cores in (int(joblib.cpu_count()), *grants, *_quotas()) if cores > 0)


def _quotas() -> list[int]:
    """Those of our control group and of the groups above it. joblib reads only the topmost, which is a container's."""
    quotas = []
    for line in _read(_OUR_CGROUPS).splitlines():
        controllers, _, place = line.partition(":")[2].partition(":")
        group = PurePosixPath(place.lstrip("/"))
        for folder in (_CGROUPS / controllers / part for part in (group, *group.parents)):
            files = ("cpu.cfs_quota_us", "cpu.cfs_period_us") if controllers else ("cpu.max",)  # versions 1 and 2
            match " ".join(_read(folder / name) for name in files).split():
                case [quota, period] if quota.isdecimal():
                    quotas.append(math.ceil(int(quota) / int(period)))
    return quotas


def _read(path: Path) -> str:
    try:
        return os.fsdecode(path.read_bytes())
    except OSError:
        return ""
