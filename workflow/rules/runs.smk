# Runs of notebooks 10 and 11. Each has a folder under results/runs/ that is named for what it
# changes, so `make paper` and `make sweep` share them, and one that fails replaces no other.


include: "../functions/runs.smk"


rule rerun_xtej1550:
    input:
        MODULE,
        lambda wildcards: expect(wildcards.data, label(wildcards.run)),
        script=EXECUTE,
        source="notebooks/10_rerun_xtej1550.py",
    output:
        multiext("results/runs/{run}/fig1_psd_{data}", ".png", ".pdf"),
        multiext("results/runs/{run}/fig2_map_{data}", ".png", ".pdf"),
        numbers="results/runs/{run}/numbers_{data}.json",
        notebook="results/runs/{run}/10_rerun_{data}.ipynb",
    wildcard_constraints:
        data="xtej1550(_simulated|_own)?",
    log:
        "results/logs/{run}/rerun_{data}.log",
    params:
        json=run_parameters,
        stamp=lambda wildcards: file_stamps(RUNS[wildcards.run][1]),
        failure=(
            "Figures 1 and 2 were not made, and so the claims were not judged. Figures 3 and 4 do "
            "not need them. docs/paper.md says how to use your own light curve of XTE J1550-564."
        ),
    conda:
        ENVIRONMENT
    shell:
        # If the notebook fails, show the cause: the last line of the log that names an error.
        "python3 {input.script} {input.source} {output.notebook} {params.json:q} > {log} 2>&1"
        " || (echo {params.failure:q}; grep -a Error {log} | tail -n 1; exit 1) >&2"


use rule rerun_xtej1550 as rerun_rej1034 with:
    input:
        MODULE,
        lambda wildcards: expect(wildcards.data, label(wildcards.run)),
        script=EXECUTE,
        source="notebooks/11_rerun_rej1034.py",
    output:
        multiext("results/runs/{run}/fig3_psd_{data}", ".png", ".pdf"),
        multiext("results/runs/{run}/fig4_map_{data}", ".png", ".pdf"),
        numbers="results/runs/{run}/numbers_{data}.json",
        notebook="results/runs/{run}/11_rerun_{data}.ipynb",
    wildcard_constraints:
        data="rej1034(_simulated|_own)?",
    params:
        json=run_parameters,
        stamp=lambda wildcards: file_stamps(RUNS[wildcards.run][1]),
        failure="Figures 3 and 4 were not made, and so the claims were not judged.",
    # First, so that these figures are made even by a run that stops at its first failure.
    priority: 1


use rule rerun_xtej1550 as gx5_1 with:
    input:
        MODULE,
        script=EXECUTE,
        source="notebooks/10_rerun_xtej1550.py",
    output:
        multiext("results/gx5-1/fig1_psd_gx5-1", ".png", ".pdf"),
        multiext("results/gx5-1/fig2_map_gx5-1", ".png", ".pdf"),
        numbers="results/gx5-1/numbers_gx5-1.json",
        notebook="results/gx5-1/10_rerun_gx5-1.ipynb",
    log:
        "results/logs/gx5_1.log",
    params:
        json=as_json(**config["gx5-1"], example="gx5-1", out="../results/gx5-1"),
        stamp=None,
        failure="The figures of GX 5-1 were not made.",
