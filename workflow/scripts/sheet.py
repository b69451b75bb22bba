"""Read a campaign's sample sheet, as a spreadsheet or an editor saved it.

It becomes text as a light curve does, and ../schemas/settings.schema.yaml checks each cell.
"""

import csv
import hashlib
import io
import os
import re
from pathlib import Path
from typing import Any, NamedTuple

import jsonschema
import yaml

from redwave import InputError
from redwave.core.truth import truth

SCHEMA = yaml.safe_load((Path(__file__).parents[1] / "schemas/settings.schema.yaml").read_bytes())
# The name of each setting's definition in the schema.
SETTINGS = {key: rule["$ref"].split("/")[-1] for key, rule in SCHEMA["properties"].items()}
COLUMNS = ["name", *SETTINGS, "comment"]

DELIMITERS = ",;\t|"
MAX_FOLDER = 60  # characters, which leaves room in a path for the folders around it


class Row(NamedTuple):
    name: str
    folder: str
    settings: dict[str, Any]
    problem: str | None  # why the row cannot be run


def folder_name(name: str) -> str:
    """Safe in any shell and file system. A name that had to change gains a digest of itself."""
    plain = name.replace(" ", "_")
    safe = re.sub(r"[^A-Za-z0-9_.-]+", "_", plain)[-MAX_FOLDER:].strip("._-")
    if safe and safe == plain:
        return safe
    return f"{safe}-{hashlib.sha256(os.fsencode(name)).hexdigest()[:6]}".lstrip("-")


def read(path: Path) -> list[Row]:
    """A fault in a row is that row's `problem`; a fault in the header raises `InputError`."""
    from redwave.io.readers import files  # slow to import, and only a campaign needs it

    try:
        with files.unpacked(path) as stream:
            header, *lines = _cells(files.decoded(stream))
        header = _checked(header)
        if not lines:
            raise InputError("there is no row under the header; add one for each light curve")
    except OSError as error:
        raise InputError(f"the sheet {path}: {error.strerror}; check the path") from None
    except InputError as error:
        raise InputError(f"the sheet {path}: {error}") from None
    rows = []
    taken = set()
    for cells in lines:
        row = _row(header, cells, path.parent)
        folder = row.folder
        copy = 1
        while folder.lower() in taken:  # some file systems ignore case
            copy += 1
            folder = f"{row.folder}-{copy}"
        taken.add(folder.lower())
        rows.append(row._replace(folder=folder))
    return rows


def _cells(text: str) -> list[list[str]]:
    """The header and the rows under it that are not blank, all of one length.

    The header is the line that names the most columns, so a title or comments may stand above it.
    """

    def known(line: str) -> int:
        return sum(_heading(cell) in COLUMNS for cell in re.split(f"[{DELIMITERS}]", line))

    lines = text.split("\n")
    header = max(lines, key=known)
    reader = csv.reader(
        io.StringIO("\n".join(lines[lines.index(header) :])),
        delimiter=max("\x1f" + DELIMITERS, key=header.count),  # none splits a lone column
        skipinitialspace=True,
    )
    rows = [[cell.strip() for cell in row] for row in reader]
    rows = [row for row in rows if any(row)]
    if not rows:
        raise InputError("it is empty; start it with a header such as name,file")
    if "\n" in rows[-1][-1] and text.count('"') % 2:
        raise InputError("a quote is left open; close each at its cell's end")
    width = max(map(len, rows))
    return [row + [""] * (width - len(row)) for row in rows]


def _heading(cell: str) -> str:
    """A column's name as COLUMNS has it, from such as "N sim", or "# name" in a comment."""
    return re.sub(r"[\s-]+", "_", cell.lower().strip().strip('#"').strip())


def _checked(header: list[str]) -> list[str]:
    header = [_heading(cell) for cell in header]
    for name in filter(None, header):
        if name not in COLUMNS:
            raise InputError(f"the column {name!r} is unknown; use {', '.join(COLUMNS)}")
        if header.count(name) > 1:
            raise InputError(f"the column {name!r} occurs twice; remove one")
    if "file" not in header and "example" not in header:
        raise InputError("it says nowhere what to analyse; add a column named file")
    return header


def _row(header: list[str], cells: list[str], home: Path) -> Row:
    given = {key: cell for key, cell in zip(header, cells, strict=True) if cell}
    name = given.get("name") or given.get("file") or given.get("example") or "unnamed"
    settings = {}
    problem = None
    for key in (key for key in SETTINGS if key in given):
        try:
            settings[key] = _setting(given[key], SETTINGS[key])
        except ValueError as error:
            problem = f"{key} is {given[key]!r}, but {error}; correct that cell"
    if "file" in settings:
        paths = [os.path.expanduser(home / os.path.expanduser(f)) for f in settings["file"]]
        settings["file"] = paths if len(paths) > 1 else paths[0]
    if ("file" in given) == ("example" in given):
        problem = "give either a file or an example, but not both"
    if "" in given:
        problem = "a cell has no column name above it; put quotes round a cell that has a comma"
    return Row(name, folder_name(name), settings, problem)


def _setting(cell: str, definition: str) -> Any:
    """The value in a cell, which must meet that definition of the schema."""
    value: Any
    match definition:
        case "text":
            value = cell
        case "texts":
            value = re.split(r"\s+\|\s+", cell)
        case "name_or_number":
            value = name_or_number(cell)
        case "switch":
            value = truth(cell)
        case "filter":
            value = width_or_switch(cell)
        case "pair":
            value = [_number(part) for part in re.split(r"\s*(?<![eE])[-–]\s*|\s+", cell)]
        case "count" | "whole" if re.fullmatch(r"\d{1,3}\.\d{3}", cell):
            raise ValueError("its point could mark thousands or decimals")
        case _:
            value = _number(cell)
    rule = SCHEMA["$defs"][definition]
    if not jsonschema.Draft202012Validator(rule).is_valid(value):
        raise ValueError(f"it is not {rule['description']}")
    return value


def _number(text: str) -> int | float | str:
    """A number, perhaps with a decimal comma. Other text, such as "30d", is left to redwave."""
    if re.match(r"[-+]?[1-9]\d{0,2},\d{3}(?!\d)", text):
        raise ValueError("its comma could mark thousands or decimals")
    return number(re.sub(r",(?=\d)", ".", text))


def width_or_switch(text: str) -> int | float | str | bool | None:
    """A filter's width, or whether there was a filter. A 1 is a width, as any number is."""
    return _number(text) if re.match(r"[\d.]", text) else truth(text)


def name_or_number(text: str) -> int | str:
    """A column's or a table's number. With a leading zero, it is a name."""
    return int(text) if re.fullmatch(r"0|[1-9]\d*", text) else text


def number(text: str) -> int | float | str:
    """The number that a text spells, as an integer if it is whole; or else the text."""
    if text.isdecimal():
        return int(text)
    if not re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", text):
        return text
    value = float(text)
    return int(value) if value.is_integer() else value
