# A QPO against energy: the parameterised notebook.

STUDY = config.get("energy") or {}
STUDY_FILES = {key: whole_paths(STUDY[key]) for key in ("events", "curves") if key in STUDY}


use rule rerun_xtej1550 as energy with:
    input:
        MODULE,
        script=EXECUTE,
        source="notebooks/energy.py",
    output:
        multiext("results/energy/energy", ".png", ".pdf", ".csv", ".tex", ".json"),
        expand("results/energy/{name}", name=["profiles.csv", "on.gti", "off.gti"]),
        expand("results/energy/reference/{name}", name=STORED),
        notebook="results/energy/energy.ipynb",
    log:
        "results/logs/energy.log",
    params:
        json=as_json(**STUDY | STUDY_FILES, out="../results/energy"),
        stamp=[file_stamps({"file": files}) for files in STUDY_FILES.values()],
        failure="The study was not made.",
