"""Run Snakemake so that a killed run resumes unaided: launch.py TARGET [SNAKEMAKE'S OPTIONS].

Snakemake's own lock outlives a killed run. This one is dropped by the system when its holder dies.
"""

import fcntl
import os
import sys
from pathlib import Path


def main(target: str, *options: str) -> None:
    Path(".snakemake").mkdir(exist_ok=True)
    lock = os.open(f".snakemake/{target}.lock", os.O_CREAT | os.O_RDWR, 0o666)
    flags = ["--keep-going", "--rerun-incomplete"]
    try:
        fcntl.lockf(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        os.set_inheritable(lock, True)
        flags.append("--nolock")
    except (BlockingIOError, PermissionError):
        sys.exit(f"another run of {target} is at work in this folder; wait for it to end")
    except OSError:
        pass  # this file system has no locks, so Snakemake's own must do
    os.execv(sys.executable, [sys.executable, "-m", "snakemake", target, *flags, *options])


if __name__ == "__main__":
    main(*sys.argv[1:])
