"""The wall time and peak memory of a whole command."""

from __future__ import annotations

import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Optional

# A child's peak memory starts at its parent's, so a small process stands between.
_LAUNCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
try:
    subprocess.run(sys.argv[2:], stdout=subprocess.DEVNULL, timeout=float(sys.argv[1]) or None, check=True)
except subprocess.TimeoutExpired:
    sys.exit(124)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


@dataclass(frozen=True)
class Usage:
    seconds: float
    mebibytes: int

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.mebibytes:,} MiB"


def timed(words: Sequence[object], timeout: Optional[float] = None) -> Usage:
    command = [str(word) for word in words]
    run = subprocess.run([sys.executable, "-c", _LAUNCHER, str(timeout or 0), *command], capture_output=True, text=True)
    if run.returncode == 124:
        raise subprocess.TimeoutExpired(command, timeout or 0)
    if run.returncode:
        print(run.stderr[-2000:], file=sys.stderr)
        raise subprocess.CalledProcessError(run.returncode, command)
    seconds, kibibytes = run.stdout.split()
    return Usage(float(seconds), int(kibibytes) // 1024)
