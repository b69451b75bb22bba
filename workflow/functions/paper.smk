# Where the files of ../rules/paper.smk go.

CHANGED = [run_name(source) for source in RERUN if changes(source)]
VARIANT = sheet.folder_name(" ".join(CHANGED)) if CHANGED else None


def destination(is_published, otherwise):
    """The folder `out` or else `otherwise`; None if the results may be published.

    An `out` that only stands in config.yaml does not move the published results.
    """
    if is_published and "REDWAVE_OUT" not in os.environ:
        return None
    folder = Path(config.get("out", otherwise)).expanduser().resolve()
    # One spelling for each folder, since Snakemake keeps its records by name.
    return str(folder.relative_to(Path.cwd()) if folder.is_relative_to(Path.cwd()) else folder)


def receipts(*what):
    """A folder for notes that these results were delivered to that place.

    Without them, Snakemake would take any newer files of the same names for the results.
    """
    return f"results/runs/delivered/{hashlib.sha256(repr(what).encode()).hexdigest()[:12]}"


ELSEWHERE = destination(not VARIANT, f"results/variants/{VARIANT}")
FIGURES = ELSEWHERE or "figures"
TABLES = ELSEWHERE or "results/paper"
RECEIPTS = receipts(VARIANT, ELSEWHERE)
JUDGED = f"results/runs/claims_{VARIANT}" if VARIANT else "results/runs/claims"


def claims_name():
    stand_ins = [s for s in sorted(RERUN) if label(run_name(s)).endswith("_simulated")]
    return "_".join(["claims", *stand_ins, "simulated"]) if stand_ins else "claims"


def claims_files():
    names = f"{claims_name()}.md", f"{claims_name()}.csv", f"12_judge_{claims_name()}.ipynb"
    return [f"{JUDGED}/{name}" for name in names]


@functools.cache
def published_files():
    files = [file for source in RERUN for file in run_files(run_name(source))] + claims_files()
    names = [Path(file).name for file in files]
    files = [f"{FIGURES if re.match('fig|numbers', name) else TABLES}/{name}" for name in names]
    notes = [f"{RECEIPTS}/{name}" for name in (*map(label, map(run_name, RERUN)), claims_name())]
    if ELSEWHERE:
        protect(files, [file for source in RERUN for file in files_of(config[source])])
        logger.warning(f"The figures and the table of claims go to {ELSEWHERE}/.")
        return files + notes
    logger.warning(f"The figures go to {FIGURES}/, and the table of claims to {TABLES}/.")
    return files + notes + ([] if suffix("rej1034") else ["docs/claims.md"])


def paper_files(wildcards):
    return published_files()


def finished(source):
    """The files of a source's run. A variant waits for its claims, so it is copied whole or not."""

    def files(wildcards):
        expect(wildcards.data, label(run_name(source)))
        published_files()
        return run_files(run_name(source)) + (claims_files() if ELSEWHERE else [])

    return files
