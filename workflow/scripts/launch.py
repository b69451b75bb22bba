"""Run Snakemake quietly, and so that a killed run resumes: launch.py TARGET [SNAKEMAKE'S OPTIONS].

Snakemake's own lock outlives a killed run. This one is dropped by the system when its holder dies.
"""

import logging
import sys
import time
from typing import Any

import filelock
from snakemake import cli
from snakemake.logging import logger
from snakemake_interface_logger_plugins.common import LogEvent

# With one of these options, Snakemake's own account is what the user asked for.
TALKATIVE = {"-n", "--dry-run", "--dryrun", "--verbose", "-p", "--printshellcmds", "--lint"}
LAST_WORDS = {"calibrate": "The calibration is in results/calibration/."}


def one_line_a_job(record: Any) -> bool:
    """A logging filter that keeps warnings and errors, and shortens each job to a line."""
    if getattr(record, "event", None) == LogEvent.JOB_INFO and record.output:
        record.event = None  # so that it is printed as it stands
        record.msg = f"[{time.strftime('%X')}] {record.rule_name}: {record.output[0]}"
        return True
    return record.levelno >= logging.WARNING or str(record.msg).startswith("Nothing to be done")


def main(target: str, *options: str) -> None:
    quiet = TALKATIVE.isdisjoint(options)
    if quiet:
        logger.addFilter(one_line_a_job)
    try:
        with filelock.FileLock(f".snakemake/{target}.lock", blocking=False):
            cli.main([target, "--keep-going", "--rerun-incomplete", "--nolock", *options])
    except filelock.Timeout:
        sys.exit(f"another run of {target} is at work in this folder; wait for it to end")
    except SystemExit as stop:
        if stop.code:
            raise
    if quiet and target in LAST_WORDS:
        print(LAST_WORDS[target])


if __name__ == "__main__":
    main(*sys.argv[1:])
