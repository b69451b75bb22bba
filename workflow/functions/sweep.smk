# Which runs ../rules/sweep.smk compares, and where its files go.

# The sweep that docs/paper.md shows. Any other goes to a folder of its own.
PUBLISHED_SWEEP = {
    "alpha": [1.0, 1.7],
    "lg_norm": [-4.28, -3.98],
    "tstart": [13000, 28000],
    "seed": [9],
}
SWEEP_IS_PUBLISHED = not VARIANT and VARIED == [
    ("rej1034", key, value) for key, values in PUBLISHED_SWEEP.items() for value in values
]
SWEPT = hashlib.sha256(repr((VARIANT, VARIED)).encode()).hexdigest()[:6]
SWEPT = "_".join([*dict.fromkeys(key for _, key, _ in VARIED), SWEPT])
OTHER_SWEEP = destination(SWEEP_IS_PUBLISHED, f"results/sweeps/{SWEPT}")
SWEEP = OTHER_SWEEP or "results/sweep"
SWEEP_RECEIPTS = receipts(SWEPT, SWEEP)


@functools.cache
def sweep_runs():
    """For each varied parameter, its source, its name and its runs, of which the baseline is first."""
    if not VARIED:
        raise WorkflowError("the section sweep lists no values; see docs/workflow.md")
    runs = {}
    for source, key, value in VARIED:
        runs.setdefault((source, key), [run_name(source)]).append(run_name(source, **{key: value}))
    return [[*varied, list(dict.fromkeys(names))] for varied, names in runs.items()]


def sweep_name():
    labels = [label(run) for *_, runs in sweep_runs() for run in runs]
    return "sweep_simulated" if any(x.endswith("_simulated") for x in labels) else "sweep"


@functools.cache
def sweep_files():
    files = multiext(f"{SWEEP}/{sweep_name()}", ".csv", ".png", ".pdf")
    protect(files, [file for _, settings in RUNS.values() for file in files_of(settings)])
    logger.warning(f"The sweep's table and figure go to {SWEEP}/.")
    files = [*files, f"{SWEEP_RECEIPTS}/{sweep_name()}"]
    return files if OTHER_SWEEP or suffix("rej1034") else [*files, "figures/sweep.png"]
