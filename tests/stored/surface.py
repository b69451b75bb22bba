"""What a checkout of redwave offers its users, as lists of facts that a later one must keep.

surface.json was written by `python surface.py CHECKOUT`, with the redwave of commit 5ce94f0 on the
path. It keeps only what the user docs of that commit show: no internals, and no lessons.
"""

import contextlib
import inspect
import io
import json
import re
import runpy
import sys
import tempfile
from pathlib import Path

import jupytext
import yaml

import redwave as rw
from redwave import cli, paper

# Users get these from a function, and never call them.
RETURNED = "Coherence", "Fit", "InputError", "Periodogram", "Scalogram", "Significance"
STUDIES = "analyse", "coherence"  # the notebooks that users run with parameters of their own


def arguments(function):
    """Each argument as "name", also "name=" if it is optional and "2:name" if it has a place."""
    facts = []
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.kind in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL):
            facts.append(parameter.kind.description)
            continue
        facts.append(parameter.name)
        if parameter.default is not parameter.empty:
            facts.append(f"{parameter.name}=")
        if parameter.kind is not parameter.KEYWORD_ONLY:
            facts.append(f"{place}:{parameter.name}")
    return facts


def python(wanted):
    """Public names, their arguments, and the attributes of what they return."""
    found = {"rw": list(rw.__all__), "rw.paper": list(paper.__all__)}
    for prefix, module in {"rw": rw, "rw.paper": paper}.items():
        for name in module.__all__:
            item = getattr(module, name)
            if callable(item) and name not in RETURNED:
                found[f"{prefix}.{name}()"] = arguments(item)

    lc = rw.simulate(rw.PowerLaw(1e-3, 1), 256, 1.0, 500, seed=1)
    with tempfile.TemporaryDirectory() as out:
        result = rw.analyse(lc, out, model="powerlaw", n_sim=99, upper_limits=False, workers=1)
        found["stored files"] = sorted(path.name for path in Path(out).iterdir())
        summary = json.loads(Path(out, "summary.json").read_text("utf-8"))
    found["summary.json"] = list(filter(wanted, summary))
    found["detections"] = list(filter(wanted, result.detections.colnames))
    found["info"] = list(filter(wanted, lc.info()))
    other = rw.simulate(rw.PowerLaw(1e-3, 1), 256, 1.0, 500, seed=2)
    pair = rw.coherence(lc, other, n_sim=19, seed=1, workers=1)
    objects = {"curve": lc, "periodogram": rw.periodogram(lc), "scalogram": rw.scalogram(lc)}
    objects |= {"fit": result.fit, "result": result, "pair": pair}
    for label, item in objects.items():
        found[label] = [name for name in dir(item) if not name.startswith("_") and wanted(name)]
        for name in found[label]:
            member = getattr(type(item), name, None)
            if inspect.isfunction(member) or inspect.ismethod(member):
                found[f"{label}.{name}()"] = arguments(getattr(item, name))
    return found


def choices():
    """The names that the arguments `model` and `example` take, which a refusal lists."""
    lc = rw.simulate(rw.PowerLaw(1e-3, 1), 256, 1.0, 500, seed=1)
    found = {}
    calls = {"model": lambda: rw.fit_psd(lc, "?"), "example": lambda: rw.example("?")}
    for name, call in calls.items():
        try:
            call()
        except rw.InputError as error:
            found[f"choices of {name}"] = re.findall(r"'([\w-]+)'", str(error))
    return found


def command_line():
    found = {}
    for command in ("", "analyse", "coherence", "info", "merge", "plot"):
        said = io.StringIO()
        with contextlib.redirect_stdout(said), contextlib.suppress(SystemExit):
            cli.parser().parse_args([*command.split(), "--help"])
        flags = re.findall(r"(?m)(?:^  |(?<=\w), )(--[\w-]+)", said.getvalue())
        found[f"redwave {command}".strip()] = flags
    return found


def notebooks(root):
    found = {}
    for name in STUDIES:
        values = {}
        for cell in jupytext.read(root / f"notebooks/{name}.ipynb").cells:
            if "parameters" in cell.metadata.get("tags", []):
                exec(cell.source, {}, values)
        found[f"parameters of {name}.ipynb"] = list(values)
    return found


def workflow(root):
    """Keys of config.yaml, columns of a sample sheet, and targets of make and Snakemake."""
    schemas = root / "workflow/schemas"
    schema = yaml.safe_load((schemas / "config.schema.yaml").read_bytes())
    found = {"config": list(schema["properties"])}
    for section, rule in schema["properties"].items():
        keys = dict(rule.get("properties", {}))
        reference = rule.get("$ref", "")
        if reference.startswith("#"):
            keys |= schema["$defs"][reference.split("/")[-1]].get("properties", {})
        elif reference:
            keys |= yaml.safe_load((schemas / reference).read_bytes())["properties"]
        found[f"config {section}"] = list(keys)
    found["sheet"] = runpy.run_path(str(root / "workflow/scripts/sheet.py"))["COLUMNS"]

    makefile = (root / "Makefile").read_text()
    found["make"] = " ".join(re.findall(r"(?m)^([a-z ]+):", makefile)).split()
    found["make variables"] = sorted(set(re.findall(r"\b(ARGS|CORES|PYTHON|SHEET)\b", makefile)))
    rules = "\n".join(p.read_text() for p in [root / "Snakefile", *root.glob("workflow/rules/*")])
    targets = "paper|campaign|deep|calibrate|notebooks?|gx5_1"
    found["snakemake"] = sorted(re.findall(rf"(?:rule|as) ({targets})(?: with)?:", rules))
    return found


def surface(root, wanted=lambda name: True):
    return python(wanted) | choices() | command_line() | notebooks(root) | workflow(root)


if __name__ == "__main__":
    checkout = Path(sys.argv[1])
    pages = ("reference", "significance", "coherence", "referee", "formats")
    docs = "".join((checkout / f"docs/{page}.md").read_text("utf-8") for page in pages)
    shown = set(re.findall(r"`(?:\w+\.)?(\w+)[`(]", docs))
    facts = surface(checkout, shown.__contains__)
    lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in facts.items() if value]
    print("{", ",\n".join(lines), "}", sep="\n")
