# Two curves: the parameterised notebook, and the counts of false alarms and of error bars.

PAIR = config.get("coherence", {})
PAIR_FILES = {k: whole_paths(PAIR[k]) for k in "ab" if k in PAIR}
PAIR_FILES = {} if truth(PAIR.get("named")) else PAIR_FILES


rule coherence:
    input:
        MODULE,
        script=EXECUTE,
        source="notebooks/coherence.py",
    output:
        notebook="results/coherence/coherence.ipynb",
        stored=expand("results/coherence/{name}", name=STORED),
    log:
        "results/logs/coherence.log",
    params:
        # The notebook runs in its own folder, so paths are made absolute.
        settings=as_json(**PAIR | PAIR_FILES, out=os.path.abspath("results/coherence")),
        data=[stamp(file) for file in PAIR_FILES.values()],
    conda:
        ENVIRONMENT
    shell:
        "python3 {input.script} {input.source} {output.notebook} {params.settings:q} > {log} 2>&1"


rule calibration_pairs:
    input:
        MODULE,
        "calibration/pairs.py",
    output:
        "results/calibration/pairs.md",
    log:
        "results/logs/calibration_pairs.log",
    conda:
        ENVIRONMENT
    shell:
        # The script also updates the tables in docs/coherence.md.
        "OPENBLAS_NUM_THREADS=1 python3 -m calibration.pairs > {output} 2> {log}"
