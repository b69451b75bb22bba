# The names, settings and files of the runs in ../rules/runs.smk.

RERUN = {"xtej1550": "10_rerun_xtej1550", "rej1034": "11_rerun_rej1034"}


@functools.cache
def defaults_of(source):
    """The values in the parameters cell of a source's notebook, which are the paper's own."""
    text = Path("notebooks", f"{RERUN[source]}.py").read_text("utf-8")
    defaults = {}
    exec(re.search(r'(?s)tags=\["parameters"\]\n(.*?)\n# %%', text)[1], {}, defaults)
    return {key: value for key, value in defaults.items() if key not in ("example", "out")}


def changes(source, **more):
    """Where a source's settings differ from the paper's own."""
    settings = sorted((config[source] | more).items())
    return {key: value for key, value in settings if value != defaults_of(source)[key]}


def run_name(source, **more):
    words = [f"{key} {value}" for key, value in changes(source, **more).items()]
    return sheet.folder_name(" ".join([source, *words]))


# What `make sweep` varies: a source, one of its parameters, and a value.
VARIED = [
    (source, key, value)
    for source, lists in config.get("sweep", {}).items()
    for key, values in lists.items()
    for value in values
]
for source, key, value in VARIED:
    if key not in defaults_of(source):
        sys.exit(f"redwave: the sweep varies {key}, which is no parameter of {source}")
RUNS = {run_name(source): (source, changes(source)) for source in RERUN}
RUNS |= {run_name(s, **{key: value}): (s, changes(s, **{key: value})) for s, key, value in VARIED}


def label(run):
    """What the names of a run's files end in. It tells of a user's own file, or of a stand-in."""
    source, settings = RUNS[run]
    return f"{source}_own" if "file" in settings else named(source)


def run_files(run):
    """A run's numbers, its figures and its notebook."""
    source = RUNS[run][0]
    figures = ["fig1_psd", "fig2_map"] if source == "xtej1550" else ["fig3_psd", "fig4_map"]
    names = [f"numbers_{label(run)}.json"]
    names += [f"{figure}_{label(run)}.{format}" for figure in figures for format in FORMATS]
    names += [f"{RERUN[source][:2]}_rerun_{label(run)}.ipynb"]
    return [f"results/runs/{run}/{name}" for name in names]


def run_parameters(wildcards):
    """As JSON. A notebook runs in its own folder, so a file needs its whole path."""
    parameters = RUNS[wildcards.run][1] | {"out": f"../results/runs/{wildcards.run}"}
    for file in files_of(parameters):
        parameters["file"] = os.path.abspath(file)
    return json.dumps(parameters, sort_keys=True)
