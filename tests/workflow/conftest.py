"""A copy of the checkout to run the workflow in, so that no test changes the real one."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

ROOT = Path(__file__).parents[2]
FOLDERS = ["redwave", "notebooks", "workflow", "calibration"]
FILES = ["Makefile", "Snakefile", "config.yaml", "environment.yml", "pyproject.toml"]
FILES += ["requirements.lock", "README.md", "LICENSE"]
# The workflow starts many short processes. As in redwave/cli.py, this spares them a fifth.
QUICK_START = "import atexit, gc; gc.set_threshold(100_000); atexit.register(gc.freeze)"


class Checkout:
    """Offline and with no data, until a test sets `env["REDWAVE_DATA"]`."""

    def __init__(self, path):
        self.path = path
        for name in (name for name in FOLDERS if (ROOT / name).exists()):
            shutil.copytree(ROOT / name, path / name, ignore=shutil.ignore_patterns("__pycache__"))
        for package in (ROOT / "redwave").rglob("__init__.py"):
            cache = package.with_name("__pycache__")  # shared, so that all is compiled only once
            cache.mkdir(exist_ok=True)
            (path / cache.relative_to(ROOT)).symlink_to(cache)
        (path / "sitecustomize.py").write_text(QUICK_START)
        for name in FILES:
            shutil.copy(ROOT / name, path)
        inherited = ("REDWAVE_", "MAKE", "MFLAGS", "ARGS", "SHEET", "CORES", "GIT_")
        self.env = {k: v for k, v in os.environ.items() if not k.startswith(inherited)}
        self.env |= {"REDWAVE_OFFLINE": "1", "REDWAVE_CACHE": str(path / "cache")}
        self.env |= {"PYTHONPATH": str(path), "OPENBLAS_NUM_THREADS": "1"}
        # In place of an install: the Makefile's stamp, and this very Python.
        python = path / ".venv/bin/python"
        python.parent.mkdir(parents=True)
        python.write_text(f'#!/bin/sh\nexec "{sys.executable}" "$@"\n')
        python.chmod(0o755)
        (path / ".venv/installed").touch()

    def __truediv__(self, name):
        return self.path / name

    def configure(self, section, **values):
        config = yaml.safe_load((self / "config.yaml").read_text())
        config[section] |= values
        (self / "config.yaml").write_text(yaml.safe_dump(config))

    def start(self, *command):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "encoding": "utf-8"}
        return subprocess.Popen(
            command, cwd=self.path, env=self.env, start_new_session=True, **pipes
        )

    def run(self, *command, fails=False):
        process = self.start(*command)
        output = process.communicate()[0]
        logs = [p.read_text()[-2000:] for p in self.path.glob("results/logs/**/*.log")]
        assert (process.returncode != 0) == fails, "\n".join([output, *logs])
        return output

    def snakemake(self, *arguments, fails=False):
        return self.run(sys.executable, "-m", "snakemake", *arguments, "--cores", "1", fails=fails)

    def planned(self, *arguments):
        """The rules that a run would carry out, one entry for each job."""
        return sorted(re.findall(r"^(?:local)?rule (\w+):", self.snakemake(*arguments, "-n"), re.M))


@pytest.fixture
def checkout(tmp_path):
    return Checkout(tmp_path / "a checkout")
