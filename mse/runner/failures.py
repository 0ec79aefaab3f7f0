"""Telling the user which rules failed, and how to see each failure again."""

import os
import shlex
import subprocess
from collections import defaultdict
from typing import Any

from hcrs import Status
from mse.io.stored_run import StoredRun

_MOST_SHOWN = 10


def describe_failure(failure: dict[str, Any], swept: dict[str, Any]) -> str:
    settings = f" ({', '.join(f'{key} = {value}' for key, value in swept.items())})" if swept else ""
    return (
        "Rule '{rule}' {problem}, in case {case}{settings}, replicate {replicate}, year {year}.\n  It was given {given}"
    ).format(**failure, settings=settings, given=Status(**failure["status"]))


def describe_failures(results: StoredRun) -> str:
    """Each failed rule's first failure."""
    by_rule = defaultdict(list)
    for failure in results.provenance["failures"]:
        by_rule[failure["rule"]].append(failure)
    lines = []
    for first, *others in list(by_rule.values())[:_MOST_SHOWN]:
        lines.append(describe_failure(first, results.provenance["cases"][first["case"] - 1]["swept"]))
        lines.append(f"  Replay just that with: {_replay_command(results, first)}")
        if others:
            lines.append(f"  It failed in {len(others) + 1} cases in all: provenance.json lists them.")
    if len(by_rule) > _MOST_SHOWN:
        lines.append(f"{len(by_rule) - _MOST_SHOWN} more rules failed: provenance.json lists them.")
    if len(results.provenance["failures"]) < sum(len(case["rules"]) for case in results.provenance["cases"]):
        lines.append(f"The rest finished, and {results.folder} holds their results.")
    return "\n".join(lines)


def _replay_command(results: StoredRun, failure: dict[str, Any]) -> str:
    folder, rule, case, replicate = str(results.folder), failure["rule"], failure["case"], failure["replicate"]
    if str(results.scenario.get("rules", {}).get(rule, {}).get("use")).startswith("<"):
        return f"mse.replay({folder!r}, rule={rule!r}, case={case}, replicate={replicate}, use=YOUR_FUNCTION)"
    words = ["mse", "replay", folder, "--rule", rule, "--case", str(case), "--replicate", str(replicate)]
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)
