# The paper's four figures and the table of its claims. Notebooks run in their own folder.


rule rerun_xtej1550:
    input:
        MODULE,
        lambda wildcards: expect(wildcards.data, named("xtej1550")),
        script=EXECUTE,
        source="notebooks/10_rerun_xtej1550.py",
    output:
        multiext("figures/fig1_psd_{data}", ".png", ".pdf"),
        multiext("figures/fig2_map_{data}", ".png", ".pdf"),
        notebook="results/paper/10_rerun_{data}.ipynb",
    wildcard_constraints:
        data="xtej1550(_simulated)?",
    log:
        "results/logs/rerun_{data}.log",
    params:
        json=as_json(**config["xtej1550"], out="../figures"),
    conda:
        ENVIRONMENT
    shell:
        "python3 {input.script} {input.source} {output.notebook} {params.json:q} > {log} 2>&1"


use rule rerun_xtej1550 as rerun_rej1034 with:
    input:
        MODULE,
        lambda wildcards: expect(wildcards.data, named("rej1034")),
        script=EXECUTE,
        source="notebooks/11_rerun_rej1034.py",
    output:
        multiext("figures/fig3_psd_{data}", ".png", ".pdf"),
        multiext("figures/fig4_map_{data}", ".png", ".pdf"),
        notebook="results/paper/11_rerun_{data}.ipynb",
    wildcard_constraints:
        data="rej1034(_simulated)?",
    params:
        json=as_json(**config["rej1034"], out="../figures"),


use rule rerun_xtej1550 as gx5_1 with:
    input:
        MODULE,
        script=EXECUTE,
        source="notebooks/10_rerun_xtej1550.py",
    output:
        multiext("results/gx5-1/fig1_psd_gx5-1", ".png", ".pdf"),
        multiext("results/gx5-1/fig2_map_gx5-1", ".png", ".pdf"),
        notebook="results/gx5-1/10_rerun_gx5-1.ipynb",
    log:
        "results/logs/gx5_1.log",
    params:
        json=as_json(**config["gx5-1"], example="gx5-1", out="../results/gx5-1"),


use rule rerun_xtej1550 as judge_claims with:
    input:
        lambda wildcards: expect(wildcards.name, claims_name()),
        script=EXECUTE,
        source="notebooks/12_judge_claims.py",
        xte=lambda wildcards: f"results/paper/10_rerun_{named('xtej1550')}.ipynb",
        rej=lambda wildcards: f"results/paper/11_rerun_{named('rej1034')}.ipynb",
    output:
        multiext("results/paper/{name}", ".md", ".csv"),
        notebook="results/paper/12_judge_{name}.ipynb",
    wildcard_constraints:
        name=r"claims\w*",
    log:
        "results/logs/judge_{name}.log",
    params:
        json=lambda wildcards, input: json.dumps(
            {
                "xte": f"../{input.xte}",
                "rej": f"../{input.rej}",
                "out": f"../results/paper/{wildcards.name}",
            }
        ),


rule publish_claims:
    input:
        lambda wildcards: expect("rej1034", named("rej1034")),
        table=lambda wildcards: f"results/paper/{claims_name()}.md",
    output:
        "docs/claims.md",
    log:
        "results/logs/publish_claims.log",
    conda:
        ENVIRONMENT
    shell:
        "cp {input.table} {output} 2> {log}"
