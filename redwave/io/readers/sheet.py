"""What every format is reduced to: named columns, FITS header keywords and good times."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...core import dates, labels
from ...core.arrays import floats
from ...core.checks import Array, InputError, flag, number
from ...core.grid import typical_step
from ...core.times import is_dated, is_time
from . import cells, names
from .names import key_of, matches

NO_COLUMN = ("none", "None", "NONE")
SAMPLE = 300  # cells from all over a column of text, from which its kind is judged


@dataclass
class Options:
    """The keywords of `read`. None leaves the choice to the reader."""

    dt: float | None = None
    column: str | int | None = None
    time_column: str | int | None = None
    error_column: str | int | None = None
    time_unit: str | None = None
    unit: str | None = None
    hdu: str | int | None = None
    band: int | None = None
    energy: Any = None
    channels: Any = None
    decimal: str | None = None
    select: Any = None
    quality: str | int | None = None
    by: str | int | None = None  # a survey's column of names, in which 1.10 is not 1.1

    @property
    def asked_unit(self) -> str:
        """`time_unit` as text, which is empty if it was not given."""
        return str(self.time_unit or "")

    def forbid(self, what: str, *options: str) -> None:
        """Refuse options that `what` has no use for, lest the user think they were applied."""
        for name in options:
            if getattr(self, name) is not None:
                raise InputError(f"{flag(name)} does not apply to {what}; leave it out")


@dataclass(eq=False)
class Column:
    """One column as the file holds it. Text is parsed only if the column is used."""

    name: str  # empty if the file gives none
    data: Any  # numbers, text, or the time objects of NumPy or astropy
    unit: str = ""
    lines: Array | None = None  # where each row is in a text file, for messages
    decimal: str = "."
    role: str = ""  # the usual name of such a column, where a mission has its own
    bad: str = ""  # of a column of flags: a pattern for the cells that make a row bad
    is_band: bool = False  # whether it is one element of a column of vectors

    @property
    def key(self) -> str:
        return self.role or key_of(self.name)

    def is_named(self, *patterns: str) -> bool:
        return matches(self.key, *patterns)

    @property
    def is_text(self) -> bool:
        return self.kind_of_array in ("O", "U") and not is_time(self.data)

    @cached_property
    def kind(self) -> str:
        """What the column holds: "numbers", "vectors", "dates", "durations" or "words"."""
        if is_time(self.data):
            return "dates" if is_dated(self.data) else "durations"
        if not self.is_text:
            return "numbers" if np.ndim(self.data) == 1 else "vectors"
        filled = [cell for cell in self.spread_sample() if not cells.is_missing(cell)]
        tests = {"numbers": cells.is_number, "dates": dates.is_date, "durations": dates.is_duration}
        usual = (kind for kind, test in tests.items() if 2 * sum(map(test, filled)) > len(filled))
        return next(usual, "words")

    def values(self, strict: bool = True) -> Array:
        """(n,) floats, NaN where missing. So is a damaged cell, unless `strict`."""
        if np.ndim(self.data) > 1:
            n_bands = self.data.shape[1]
            remedies = {2: f"{n_bands} bands; choose {flag('band')} from 1 to {n_bands}"}
            what = remedies.get(self.data.ndim, "images; extract a light curve from them")
            raise InputError(f"column {self.name} holds {what}")
        data = (
            cells.numbers(self.data, self.lines, self.decimal, strict)
            if self.is_text
            else self.data
        )
        return floats(data, f"column {self.name}")

    def head(self) -> Array:
        """The first numbers: enough to judge by, and quick to have. Any other cell is NaN."""
        first = self.part(slice(100_000))
        if self.kind != "numbers":
            return np.full(len(first.data), np.nan)
        return first.values(strict=False)

    def sample(self) -> Array:
        """Those of the first numbers that are finite."""
        head = self.head()
        return head[np.isfinite(head)]

    def spread_sample(self) -> list[str]:
        """Cells from all over the column."""
        return self.part(slice(None, None, len(self.data) // SAMPLE + 1)).words().tolist()

    def rises(self) -> bool:
        """Whether numbers never fall and mostly rise, in too many steps for that to be chance."""
        steps = np.diff(self.sample())
        return bool(len(steps) > 8 and (steps >= 0).all() and np.mean(steps > 0) > 0.5)

    @cached_property
    def is_counter(self) -> bool:
        """Whether it numbers the rows, as an index does, perhaps with some left out."""
        if not self.is_named(names.COUNTERS):
            return False
        counts = self.sample()
        return len(np.unique(counts // 1)) == len(counts) and typical_step(counts) == 1

    def hold(self, data: Any) -> None:
        """Take other data, which may be of another kind."""
        self.data = data
        vars(self).pop("kind", None)

    def part(self, rows: slice | Array) -> Column:
        lines = None if self.lines is None else self.lines[rows]
        return replace(self, data=self.data[rows], lines=lines)

    def words(self) -> Array:
        """(n,) the cells as text. A missing number is blank."""
        if self.kind_of_array in ("i", "u"):  # names of 19 digits stay exact
            distinct, rows = np.unique(np.asarray(self.data), return_inverse=True)
            return cells.texts(distinct)[rows]
        if self.kind_of_array == "f":
            distinct, rows = np.unique(self.values(), return_inverse=True)
            texts = [f"{value:.15g}".replace("nan", "") for value in distinct]
            return cells.texts(texts)[rows]
        return cells.texts(np.asarray(self.data))

    @property
    def kind_of_array(self) -> str:
        """NumPy's letter for the type of the data; nothing for astropy's times."""
        return getattr(getattr(self.data, "dtype", None), "kind", "")

    def holds(self, pattern: str) -> Array:
        """(n,) True for each cell that matches `pattern`, in any case."""
        fits = re.compile(pattern, re.IGNORECASE).fullmatch
        return np.fromiter(map(bool, map(fits, self.words())), bool)


@dataclass
class Sheet:
    """A table, all that its file says about it, and what the user asked of it."""

    columns: list[Column]
    header: dict[str, Any] = field(default_factory=dict)
    gti_tables: list[Sheet] = field(default_factory=list)  # each has a start and a stop column
    ebounds: Sheet | None = None  # the energy of each channel
    options: Options = field(default_factory=Options)
    known: dict[str, Any] = field(default_factory=dict)  # from the table of missions
    facts: dict[str, Any] = field(default_factory=dict)  # for the curve's `meta`
    selected: list[Column] = field(default_factory=list)  # those by which the user chose rows
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.columns[0].data)

    def named(self, *patterns: str) -> list[Column]:
        """The columns whose names match, those of the earliest pattern first."""
        return [c for pattern in patterns for c in self.columns if c.is_named(pattern)]

    def find(self, *patterns: str) -> Column | None:
        """The column whose name matches the earliest pattern."""
        return next(iter(self.named(*patterns)), None)

    def of_kind(self, *kinds: str) -> list[Column]:
        return [column for column in self.columns if column.kind in kinds]

    def counters(self) -> list[Column]:
        """The columns that only number the rows. A lone column is data, whatever its name."""
        return [column for column in self.columns if column.is_counter and self.columns[1:]]

    def after(self, column: Column | None) -> list[Column]:
        """The columns to the right of one; none if it is None."""
        return self.columns[[*self.columns, None].index(column) + 1 :]

    def is_of_another(self, column: Column, value: Column | None, generic: str) -> bool:
        """Whether a column's name, less its `generic` words, is that of another band's values.

        So bp_obs_time and variability_flag_bp_reject go with bp_flux, and not with g_transit_flux.
        """
        band = {word for word in key_of(column.name).split("_") if not re.fullmatch(generic, word)}
        series = set(self.named(*names.VALUES, "_".join(band))) - {column}
        owners = [c for c in series if band <= set(key_of(c.name).split("_"))]
        return bool(band and owners) and value not in (*owners, None)

    def chosen(self, option: str, default: Callable[[], Column | None]) -> Column | None:
        """The column that an option names, which may be none, or else the `default` one."""
        choice = getattr(self.options, option)
        if choice is None:
            return default()
        return None if choice in NO_COLUMN else self.pick(choice, option)

    def pick(self, choice: str | int, option: str) -> Column:
        """The column that the user chose: by its name, in the nearest sense, or by its number."""
        text = str(choice).strip()
        named = [column for column in self.columns if isinstance(choice, str)]
        for found in (
            [c for c in named if c.name == text != ""],
            [c for c in named if _letters(f"{c.name}{c.unit}") == _letters(text) != ""],
            [c for c in named if key_of(text) in {c.key, key_of(c.name)} - {""}],
            [c for place, c in enumerate(self.columns, 1) if str(place) == text.lstrip("0")],
        ):
            if len(found) == 1:
                return found[0]
        raise InputError(
            f"no single column is {text!r}; choose {flag(option)} from {self.listing()}"
        )

    def label(self, column: Column) -> str:
        """A column as messages name it."""
        return f"column {column.name or self.columns.index(column) + 1}"

    def listing(self) -> str:
        """The columns that the user may choose from."""
        headings = ", ".join(filter(None, (column.name[:30] for column in self.columns[:20])))
        return f"1 to {len(self.columns)} or {headings}".removesuffix(" or ")

    def text(self, *keywords: str, default: str = "") -> str:
        """What the header says under the first of these keywords that it has."""
        said = (str(self.header.get(keyword, "")).strip() for keyword in keywords)
        return next(filter(None, said), default)

    def keyword(self, name: str, default: float | None = 0.0) -> Any:
        """A number from the header, which may be split in two, as TIMEZERI + TIMEZERF is."""
        parts = list(filter(self.text, [name[:7] + "I", name[:7] + "F"]))
        keys = max(list(filter(self.text, [name])), parts, key=len)  # the whole, unless both parts
        numbers = [number(self.header[key], f"the keyword {key}") for key in keys]
        return sum(numbers) if numbers else default

    def time_scale(self, *fallbacks: str, default: float = 1.0) -> float:
        """Seconds in the header's unit of time, or failing that in one of the `fallbacks`."""
        return labels.scale(self.text("TIMEUNIT"), *fallbacks, default=default)

    def subspace(self, *patterns: str) -> str:
        """The number n of the keywords DSTYPn and DSVALn that record a cut on such a column."""
        cuts = [key for key in self.header if key.startswith("DSTYP")]
        return next((key[5:] for key in cuts if matches(key_of(self.text(key)), *patterns)), "")

    def keep(self, rows: Array) -> None:
        """Cut every column down to the rows where `rows` is true."""
        for column in self.columns:
            part = column.part(rows)
            column.data, column.lines = part.data, part.lines

    def choose_band(self, band: int | None) -> None:
        """Reduce each column of vectors to one element, if that is chosen or is the only one."""
        for place, column in enumerate(self.columns):
            if np.ndim(column.data) == 2:
                n_bands = column.data.shape[1]
                chosen = 1 if n_bands == 1 else band
                if chosen in range(1, n_bands + 1):
                    element = column.data[:, chosen - 1]  # type: ignore[operator]
                    self.columns[place] = replace(column, data=element, is_band=True)


def _letters(text: str) -> str:
    return "".join(filter(str.isalnum, text.lower()))
