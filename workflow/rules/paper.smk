# The paper's four figures and the table of its claims. Finished runs are copied to their place,
# which is figures/ and docs/ only for the paper's own settings.


include: "../functions/paper.smk"


rule copy_xtej1550:
    localrule: True
    input:
        finished("xtej1550"),
    output:
        f"{FIGURES}/numbers_{{data}}.json",
        multiext(f"{FIGURES}/fig1_psd_{{data}}", ".png", ".pdf"),
        multiext(f"{FIGURES}/fig2_map_{{data}}", ".png", ".pdf"),
        f"{TABLES}/10_rerun_{{data}}.ipynb",
        touch(f"{RECEIPTS}/{{data}}"),
    wildcard_constraints:
        data="xtej1550(_simulated|_own)?",
    log:
        "results/logs/copy_{data}.log",
    params:
        pairs=lambda wildcards, input, output: sum(zip(input, output[:-1]), ()),
    conda:
        ENVIRONMENT
    shell:
        "printf '%s\\0' {params.pairs:q} | xargs -0 -n 2 cp -- 2> {log}"


use rule copy_xtej1550 as copy_rej1034 with:
    input:
        finished("rej1034"),
    output:
        f"{FIGURES}/numbers_{{data}}.json",
        multiext(f"{FIGURES}/fig3_psd_{{data}}", ".png", ".pdf"),
        multiext(f"{FIGURES}/fig4_map_{{data}}", ".png", ".pdf"),
        f"{TABLES}/11_rerun_{{data}}.ipynb",
        touch(f"{RECEIPTS}/{{data}}"),
    wildcard_constraints:
        data="rej1034(_simulated|_own)?",


use rule rerun_xtej1550 as judge_claims with:
    input:
        lambda wildcards: expect(wildcards.name, claims_name()),
        script=EXECUTE,
        source="notebooks/12_judge_claims.py",
        xte=lambda wildcards: run_files(run_name("xtej1550"))[0],
        rej=lambda wildcards: run_files(run_name("rej1034"))[0],
    output:
        multiext(f"{JUDGED}/{{name}}", ".md", ".csv"),
        notebook=f"{JUDGED}/12_judge_{{name}}.ipynb",
    wildcard_constraints:
        name=r"claims\w*",
    log:
        "results/logs/judge_{name}.log",
    params:
        json=lambda wildcards, input: json.dumps(
            {"xte": f"../{input.xte}", "rej": f"../{input.rej}", "out": f"../{JUDGED}"}
        ),
        stamp=None,
        failure="The claims were not judged.",


use rule copy_xtej1550 as copy_claims with:
    input:
        lambda wildcards: expect(wildcards.data, claims_name()) + claims_files(),
    output:
        multiext(f"{TABLES}/{{data}}", ".md", ".csv"),
        f"{TABLES}/12_judge_{{data}}.ipynb",
        touch(f"{RECEIPTS}/{{data}}"),
    wildcard_constraints:
        data=r"claims\w*",


if not ELSEWHERE:

    rule publish_claims:
        localrule: True
        input:
            lambda wildcards: expect("rej1034", named("rej1034")),
            "figures/numbers_rej1034.json",
            script="workflow/scripts/paper_page.py",
            table=lambda wildcards: claims_files()[0],
        output:
            "docs/claims.md",
        log:
            "results/logs/publish_claims.log",
        conda:
            ENVIRONMENT
        shell:
            "(cp {input.table} {output} && python3 {input.script} shares drift) 2> {log}"
