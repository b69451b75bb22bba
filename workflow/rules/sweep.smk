# The paper's claims, with one parameter changed at a time.


include: "../functions/sweep.smk"


rule sweep:
    input:
        lambda wildcards: sweep_files(),


rule tabulate_sweep:
    localrule: True
    input:
        lambda wildcards: expect(wildcards.name, sweep_name()),
        lambda wildcards: [run_files(run)[0] for *_, runs in sweep_runs() for run in runs],
        script="workflow/scripts/sweep.py",
        claims="notebooks/12_judge_claims.py",
    output:
        multiext(f"{SWEEP}/{{name}}", ".png", ".pdf"),
        touch(f"{SWEEP_RECEIPTS}/{{name}}"),
        table=f"{SWEEP}/{{name}}.csv",
    wildcard_constraints:
        name="sweep(_simulated)?",
    log:
        "results/logs/{name}.log",
    params:
        json=lambda wildcards: json.dumps(
            [[s, key, [run_files(run)[0] for run in runs]] for s, key, runs in sweep_runs()]
        ),
    conda:
        ENVIRONMENT
    shell:
        "python3 {input.script} {output.table:q} {params.json:q} 2>&1 | tee {log}"


if not OTHER_SWEEP:

    rule publish_sweep:
        localrule: True
        input:
            files=expand("results/sweep/sweep.{format}", format=[*FORMATS, "csv"]),
            script="workflow/scripts/paper_page.py",
        output:
            multiext("figures/sweep", ".png", ".pdf", ".csv"),
        log:
            "results/logs/publish_sweep.log",
        conda:
            ENVIRONMENT
        shell:
            "(cp {input.files} figures && python3 {input.script} sweep) 2> {log}"
