# What the rules share. File names that hang on the data at hand are worked out by functions, so
# that only the target in hand looks for its data or reads its sheet.
import datetime
import functools
import hashlib
import json
import os
import re
import subprocess
import sys
from pathlib import Path

from snakemake.exceptions import WorkflowError
from snakemake.utils import min_version, validate

from redwave import InputError
from redwave.core.truth import truth
from workflow.scripts import ownership, sheet

min_version("9.27")

# Jobs use Snakemake's own Python, whether or not its environment was activated.
os.environ.update(PATH=os.pathsep.join([os.path.dirname(sys.executable), *os.get_exec_path()]))

ENVIRONMENT = "../../environment.yml"
EXECUTE = "workflow/scripts/execute.py"
FORMATS = ["png", "pdf"]
# The files of a stored result. As outputs they are cleared, so that other data may take the folder.
STORED = ["summary.json", "maps.fits", "overview.png", "overview.pdf"]


def module_stamp():
    """One file that changes when any file of the module does, and so stands for it as an input."""
    digest = hashlib.sha256()
    for pattern in ("*.py", "*.pyi", "*.mplstyle", "*.toml"):
        for source in sorted(Path("redwave").rglob(pattern)):
            digest.update(bytes(source) + source.read_bytes())
    path = Path("results", "module.sha256")
    if not path.exists() or path.read_text() != digest.hexdigest():
        path.parent.mkdir(exist_ok=True)
        path.write_text(digest.hexdigest())
    return str(path)


MODULE = module_stamp()


PATHS = {"file", "sheet", "out", "a", "b", "source", "events", "curves"}


def as_meant(value, key=None):
    """Undo YAML's guesses. It takes 1e-4 for text, as --config does every nested value."""
    if isinstance(value, dict):
        return {name: as_meant(item, name) for name, item in value.items()}
    if isinstance(value, list):
        return [as_meant(item, key) for item in value]
    if key in PATHS and isinstance(value, int | float):
        raise WorkflowError(
            f"{key} was read as the number {value}, which loses an ObsID's leading zero; "
            "put it in quotes"
        )
    if isinstance(value, datetime.date):
        return value.isoformat()
    definition = sheet.SETTINGS.get(key)
    if not isinstance(value, str) or key in {*PATHS, "by"} or definition in ("text", "texts"):
        return value
    if (definition == "switch" or key == "overwrite") and truth(value) is not None:
        return truth(value)
    if definition == "filter":
        return sheet.width_or_switch(value)
    return sheet.name_or_number(value) if definition == "name_or_number" else sheet.number(value)


# --config takes a path for YAML, so that 0506440101 is a number and "run #2" ends at the space.
# These two are therefore taken as they were typed. The environment carries them to a cluster's jobs.
for key, variable in {"sheet": "REDWAVE_SHEET", "out": "REDWAVE_OUT"}.items():
    for argument in sys.argv:
        if argument.startswith(f"{key}="):
            os.environ.setdefault(variable, argument.removeprefix(f"{key}="))
    if variable in os.environ:
        config[key] = os.environ[variable]
        workflow.register_envvars(variable)

config.update(as_meant(config))
validate(config, "../schemas/config.schema.yaml")


def output_of(*command):
    """What a command prints. Its complaints go to the console."""
    return subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout


def as_json(**parameters):
    """A rule's parameter, held in a function so that its braces are not taken for wildcards."""
    return lambda wildcards: json.dumps(parameters, sort_keys=True)


@functools.cache
def examples(*names):
    """Each example's title and its real files here. Those that are named are downloaded."""
    return json.loads(output_of("redwave", "examples", *names))


def at_hand(example):
    if example not in examples():
        return False
    return bool(examples()[example]["files"] or examples(example)[example]["files"])


@functools.cache
def suffix(example):
    """What a file's name gains if a stand-in will take this example's place."""
    stands_in = example in ("rej1034", "xtej1550") and not at_hand(example)
    if stands_in:
        logger.warning(f"The real {example} is not here: using a SIMULATED stand-in.")
    return "_simulated" if stands_in else ""


def named(example):
    return example + suffix(example)


def expect(asked, due):
    """Stop before Snakemake clears away a real result that this run could not make again."""
    if asked != due:
        raise WorkflowError(f"the data at hand give {due}, not {asked}; see data/README.md")
    return []


def stamp(path):
    """Changes when a file does. Unlike an input, the file may be absent and have any name."""
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return None
    return f"{status.st_size} bytes at {status.st_mtime_ns}"


def files_of(settings):
    """The one file or several that the settings name, as a list."""
    files = settings.get("file", [])
    return [os.path.expanduser(file) for file in ([files] if isinstance(files, str) else files)]


def whole_paths(files):
    """One path or a list of them. The notebook runs in its own folder."""
    if isinstance(files, list):
        return list(map(whole_paths, files))
    return os.path.abspath(os.path.expanduser(files))


def file_stamps(settings):
    return [stamp(file) for file in files_of(settings)]


def refusing(function, *arguments):
    """Call a function, and have Snakemake show a refusal as it stands, with no traceback."""
    try:
        return function(*arguments)
    except InputError as error:
        sys.exit(f"redwave: {error}")


def protect(outputs, inputs):
    """Stop before any work, if a job would replace an input or a file that is not the workflow's."""
    refusing(ownership.check, outputs, inputs)


def deep_name():
    return "deep" if "file" in config["deep"] else f"deep{suffix(config['deep']['example'])}"


def flags(settings):
    """Settings as the flags of the command `redwave`."""
    arguments = []
    for key, value in sorted(settings.items()):
        flag = key.replace("_", "-")
        if value is False and sheet.SETTINGS[key] == "filter":
            continue
        if isinstance(value, bool):
            arguments.append(f"--{flag}" if value else f"--no-{flag}")
        elif key in ("energy", "channels"):
            arguments += [f"--{flag}", *map(str, value)]
        else:
            items = value if isinstance(value, list) else [value]
            arguments += [f"--{flag}={item}" for item in items]
    return arguments


def without(settings, *keys):
    return {key: value for key, value in settings.items() if key not in keys}


def deep_arguments(wildcards):
    """A file takes the place of the example."""
    files = [os.path.join(".", file) for file in files_of(config["deep"])]
    return files + flags(without(config["deep"], "shards", "file", "example" if files else None))


def examples_at_hand(wildcards):
    text = Path("notebooks", f"{wildcards.name}.py").read_text("utf-8")
    return [name for name in examples() if f'"{name}"' in text and at_hand(name)]
