"""The core, which is all that the paper needs, loads little and nothing of the toolkit."""

import ast
import json
import subprocess
import sys
import tomllib
from pathlib import Path

USE = """
import json, sys
import redwave as rw
lc = rw.simulate(rw.PowerLaw(2e-4, 1.5), 256, 1.0, 1000.0, seed=1)
rw.fit_psd(rw.periodogram(lc), "powerlaw"), rw.fit_psd(lc, "powerlaw")
rw.paper.wavelet_power(lc.rate, lc.dt, rw.scalogram(lc).frequency)
print(json.dumps({name: getattr(module, "__file__", "") for name, module in sys.modules.items()}))
"""


def statements(path):
    """Docstrings are not counted."""
    nodes = list(ast.walk(ast.parse(Path(path).read_text("utf-8"))))
    docstrings = [n for n in nodes if isinstance(n, ast.Expr) and isinstance(n.value, ast.Constant)]
    return sum(isinstance(node, ast.stmt) for node in nodes) - len(docstrings)


def held_by_import_linter():
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text("utf-8"))
    contracts = project["tool"]["importlinter"]["contracts"]
    return next(each for each in contracts if each["name"].startswith("The core"))


def test_the_core_is_1800_statements_of_numpy_and_scipy():
    loaded = json.loads(subprocess.check_output([sys.executable, "-c", USE]))
    contract = held_by_import_linter()
    assert not loaded.keys() & set(contract["forbidden_modules"])
    ours = {name: path for name, path in loaded.items() if name.startswith("redwave")}
    files = {name for name, path in ours.items() if not path.endswith("__init__.py")}
    assert files == set(contract["source_modules"])
    assert sum(map(statements, ours.values())) <= 1800
