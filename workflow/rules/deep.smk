# One long run, split into seeded shards whose merger equals the unsplit run.


rule deep:
    input:
        lambda wildcards: f"results/{deep_name()}/merged/summary.json",


rule shard:
    input:
        MODULE,
        lambda wildcards: expect(wildcards.run, deep_name()),
    output:
        "results/{run}/shard-{i}-of-{k}/maps.fits",
    wildcard_constraints:
        run="deep(_simulated)?",
    log:
        "results/logs/{run}_shard-{i}-of-{k}.log",
    params:
        arguments=deep_arguments,
        stamp=lambda wildcards: file_stamps(config["deep"]),
        out=subpath(output[0], parent=True),
    threads: 1
    conda:
        ENVIRONMENT
    shell:
        "redwave analyse {params.arguments:q} --shard {wildcards.i}/{wildcards.k}"
        " --workers {threads} --out {params.out} --overwrite > {log} 2>&1"


rule merge:
    input:
        expand(
            "results/{{run}}/shard-{i}-of-{k}/maps.fits",
            i=range(1, config["deep"]["shards"] + 1),
            k=config["deep"]["shards"],
        ),
    output:
        "results/{run}/merged/summary.json",
    wildcard_constraints:
        run="deep(_simulated)?",
    log:
        "results/logs/{run}_merge.log",
    params:
        out=subpath(output[0], parent=True),
    conda:
        ENVIRONMENT
    shell:
        "redwave merge {input} --out {params.out} --overwrite 2>&1 | tee {log}"
