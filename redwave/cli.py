"""The command line. It imports the numerical code only once the arguments have been parsed."""

from __future__ import annotations

import argparse
import atexit
import gc
import json
import os
import shlex
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

from . import __version__

BAD_INPUT = 2  # the exit status that argparse uses too
INTERRUPTED = 130  # as shells report Ctrl-C
SWITCH = argparse.BooleanOptionalAction  # --NAME and --no-NAME


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a longer flag is added. A flag that
        # is not given is not passed on, so each default is set once, in the function it serves.
        super().__init__(allow_abbrev=False, argument_default=argparse.SUPPRESS, **options)

    def error(self, message: str) -> NoReturn:
        self.exit(BAD_INPUT, f"redwave: {message}; see {self.prog} --help\n")


def column(text: str) -> str | int:
    """A name, or a number."""
    return int(text) if text.isdecimal() else text


def amount(text: str) -> float | str:
    """A bare number, or else text with a unit or a date, which the analysis converts."""
    try:
        return float(text)
    except ValueError:
        return text


def count(text: str) -> int:
    """A whole number, also in the form 1e5."""
    if not float(text).is_integer():
        raise ValueError(text)
    return int(float(text))


def shard(text: str) -> tuple[int, int]:
    """Part I of K, from "I/K"."""
    index, total = text.split("/")
    return int(index), int(total)


def _add_output(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--out", required=True, metavar="DIR", help="folder for the result")
    add("--overwrite", action="store_true", help="replace the result of other data in it")


def _add_input(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("source", nargs="*", metavar="FILE", help="light curves or event lists of one source")
    add("--example", metavar="NAME", help="in place of FILE; `redwave examples` lists them")
    _add_reading(parser)


def _add_reading(parser: argparse.ArgumentParser) -> argparse.ArgumentParser:
    add = parser.add_argument_group("reading (needed only where a file is ambiguous)").add_argument
    add("--dt", type=amount, metavar="S", help="bin width for events or bare values; else rebins")
    add("--column", type=column, metavar="C", help="the values, by name or number from 1")
    add("--time-column", type=column, metavar="C", help="the times, or 'none'")
    add("--error-column", type=column, metavar="C", help="the errors, or 'none'")
    add("--time-unit", metavar="U", help="of the times: s, ms, d, mjd, …")
    add("--unit", metavar="U", help="of the values: ct/s, ct (a bin), mag, …")
    add("--select", action="append", metavar="C=V", help="rows to keep, as filter=g; repeatable")
    add("--quality", type=column, metavar="MASK", help="the Kepler or TESS flags that reject a row")
    add("--hdu", type=column, help="the FITS extension, by name or number")
    add("--band", type=int, metavar="N", help="which element of a vector column, from 1")
    add("--energy", type=float, nargs=2, metavar=("LO", "HI"), help="events to keep, keV")
    add("--channels", type=int, nargs=2, metavar=("LO", "HI"), help="events to keep, by channel")
    add("--decimal", metavar="MARK", help="the decimal mark of a text file: . or ,")
    return parser


def reading(text: str) -> dict[str, Any]:
    """The options that flags for reading stand for."""
    return vars(_add_reading(_Parser(prog="redwave coherence")).parse_args(shlex.split(text)))


def _add_band(parser: argparse.ArgumentParser) -> None:
    units = "A bare number is in Hz or s. Any may have a unit instead: 0.1mHz, 30d, 4yr."
    add = parser.add_argument_group("what to search", units).add_argument
    add("--fmin", type=amount, metavar="HZ", help="default: three cycles in the data")
    add("--fmax", type=amount, metavar="HZ", help="default: the Nyquist frequency")
    add("--pmin", type=amount, metavar="S", help="the shortest period, in place of --fmax")
    add("--pmax", type=amount, metavar="S", help="the longest period, in place of --fmin")
    add(
        "--tstart",
        type=amount,
        metavar="T",
        help="2019-05-31, 'MJD 58634', or a time on the file's clock or from its first bin",
    )
    add("--tstop", type=amount, metavar="T", help="likewise")


def _add_test(parser: argparse.ArgumentParser) -> None:
    _add_band(parser)
    add = parser.add_argument_group("the noise").add_argument
    add(
        "--model",
        help="auto (default), powerlaw, bending, broken, double-broken, lorentzians, hump or "
        "turnover",
    )
    add("--kind", help="auto (default), xray, or linear for what is not a photon rate")
    add("--envelope", action=SWITCH, help="let the mean and variance change slowly (default)")
    add("--tails", action=SWITCH, help="take the white noise's tails from the data (default)")
    add("--humps", action=SWITCH, help="let auto try a hump and a turnover (default)")
    width: dict[str, Any] = {"type": amount, "nargs": "?", "const": True, "metavar": "S"}
    add("--detrended", **width, help="a running filter was taken off, of this width if known")
    add("--smoothed", **width, help="a running filter smoothed the curve; likewise")
    add("--instrumental", action=SWITCH, help="flag the instrument's own periods (default)")

    add = _add_run(parser)
    add("--path", choices=["even", "uneven"], help="the method; default: chosen from the sampling")
    add("--upper-limits", action=SWITCH, help="find them if nothing oscillates (default)")
    add("--quick", action=SWITCH, help="stop simulating early (the default of survey alone)")


def _add_run(parser: argparse.ArgumentParser) -> Any:
    add = parser.add_argument_group("the run").add_argument
    add(
        "--wavelet", metavar="W", help="morlet (default), morlet:12 for that omega0, paul or paul:6"
    )
    add("--n-sim", type=count, metavar="N", help="simulated curves; default: until p is settled")
    add("--seed", type=int, metavar="N", help="default: 1")
    add("--shard", type=shard, metavar="I/K", help="do only part I of K of the run")
    add("--workers", type=int, metavar="N", help="cores to use; they never change the result")
    return add


def _add_survey(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("source", metavar="TABLE_OR_FOLDER", help="one long table, or a file for each source")
    add("--by", type=column, metavar="COLUMN", help="the table's column of names")
    add("--name", help="give the whole analysis of this source, in place of the table")
    _add_output(parser)
    _add_test(parser)
    _add_reading(parser)


def _add_pair(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("a", metavar="A", help="a light curve or an event list")
    add("b", metavar="B", help="another; a lag is positive if this one is later")
    _add_output(parser)
    add("--named", action="store_true", help="A and B are the names of examples")
    add("--second", type=reading, metavar="FLAGS", help="to read B otherwise: '--energy 2 10'")
    add("--kind", help="auto (default), xray, or linear for what is not a photon rate")
    _add_band(parser)
    _add_run(parser)
    _add_reading(parser)


def _add_gti(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("path", metavar="DIR", help="the result's folder")
    add("--on", metavar="FILE", help="for the times at which the oscillation is on")
    add("--off", metavar="FILE", help="for those at which it is off")
    add("--row", type=int, metavar="N", help="of the detections, from 0; default: the leading one")
    add("--level", type=float, metavar="P", help="the pointwise level; default: 0.95")


def parser() -> argparse.ArgumentParser:
    """The parser of every command."""
    top = _Parser(prog="redwave", description="Test a light curve for QPOs in red noise.")
    top.add_argument("--version", action="version", version=f"redwave {__version__}")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, purpose: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=purpose, description=purpose)

    analyse = command("analyse", "Fit the continuum, test the wavelet map, and give a verdict.")
    _add_output(analyse)
    _add_test(analyse)
    _add_input(analyse)
    _add_pair(command("coherence", "Test whether two curves vary together, and which one leads."))
    _add_survey(command("survey", "Search many sources, with a false-discovery rate."))
    _add_input(command("info", "Print what a file holds, as JSON."))
    merge = command("merge", "Join the shards of one run.")
    merge.add_argument("shards", nargs="+", metavar="DIR", help="each shard's folder")
    _add_output(merge)
    plot = command("plot", "Draw the overview figure of a stored result again.")
    plot.add_argument("path", metavar="DIR", help="the result's folder")
    plot.add_argument("--out", required=True, metavar="FILE", help="a .png, .pdf or .svg file")
    _add_gti(command("gti", "Write an oscillation's on and off times as good time intervals."))
    examples = command("examples", "List the examples and where their files are, as JSON.")
    examples.add_argument("names", nargs="*", metavar="NAME", help="only these, fetched if absent")
    return top


def parse(argv: Sequence[str] | None = None) -> dict[str, Any]:
    """The command, and the keywords that its function is called with."""
    options = vars(parser().parse_args(argv))
    if len(options.get("source", [])) == 1:
        options["source"] = options["source"][0]
    if "name" in options:
        options["command"] = "analyse_source"
    return options


def _write_gtis(path: str, **options: Any) -> str:
    """Write the files that were named. Both are checked before either is made."""
    from .core.checks import InputError
    from .display.verdict import steadiness_lines
    from .io import gti, storage
    from .report.result import Significance

    files = {state: options.pop(state) for state in ("on", "off") if state in options}
    if not 0 < len(files) == len(set(map(os.path.realpath, files.values()))):
        raise InputError("the times need a file each; give --on FILE, --off FILE, or both")
    for file in files.values():
        gti.check(file)
    result = storage.load(path)
    if not isinstance(result, Significance):
        raise InputError(f"{path!r} holds the result of a pair; give that of one curve")
    lines = []
    for state, file in files.items():
        result.write_gti(file, on=state == "on", **options)
        times = result.intervals(on=state == "on", **options)
        seconds = sum(times["stop"] - times["start"])
        lines.append(f"Wrote {file}: {state} for {seconds:.6g} s; intervals: {len(times)}")
    return "\n".join(lines + steadiness_lines(times.meta["steadiness"]))


def _run(command: str, **options: Any) -> str:
    """Carry out a command, and return what it has to say."""
    if command == "examples":
        from .io.examples import catalogue

        return json.dumps(catalogue(**options), indent=2)

    import redwave

    from . import analysis
    from .io import folders, storage

    if command == "info":
        return json.dumps(analysis.open_source(**options).info(), indent=2)
    if command == "gti":
        return _write_gtis(**options)
    if command == "plot":
        path = options["path"]
        folders.check_no_input(options["out"], [path, os.path.join(path, folders.MAPS)])
        _, draw = analysis.presentation(storage.load(path))
        draw(options["out"])
        return f"Wrote {options['out']}"
    result = getattr(redwave, command)(**options)
    if command == "survey":
        from .surveys import in_words

        return in_words(result, options["out"])
    return f"{result!r}\nWrote {', '.join(folders.FILES)} in {options['out']}"


def main(argv: Sequence[str] | None = None) -> int:
    """Exit 0 after any verdict, 2 on bad input, and 130 on Ctrl-C."""
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")  # a legacy console lacks some symbols
    options = parse(argv)
    # Imports make a million objects that all stay in use. Searching them for garbage, as they are
    # made and again at the exit, would take a fifth of a short run.
    gc.set_threshold(500_000)
    atexit.register(gc.freeze)
    try:
        from .core.checks import InputError

        print(_run(**options))
    except KeyboardInterrupt as interrupt:
        print("redwave: interrupted", *interrupt.args, sep="; ", file=sys.stderr)
        return INTERRUPTED
    except (InputError, OSError) as error:
        print("redwave:", *str(error).split(), file=sys.stderr)
        return BAD_INPUT
    except MemoryError:
        print("redwave: out of memory; use a wider --dt or fewer --workers", file=sys.stderr)
        return BAD_INPUT
    return 0
