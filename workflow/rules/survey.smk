# A survey in shards, each a job. The command keeps its own journal, from which a killed shard
# resumes, and it guards its own tables. Neither is an output, since Snakemake would delete them.


include: "../functions/survey.smk"


rule survey:
    localrule: True
    input:
        survey_shards,
    log:
        "results/logs/survey.log",
    params:
        arguments=survey_arguments,
    conda:
        ENVIRONMENT
    shell:
        "redwave survey {params.arguments:q} --workers 1 2>&1 | tee {log}"


rule survey_shard:
    output:
        touch(f"{SURVEYED}/redwave-journal/{{i}}-of-{{k}}.done"),
    log:
        "results/logs/survey/{i}-of-{k}.log",
    params:
        arguments=survey_arguments,
        stamp=lambda wildcards: catalogue_stamp(),
    threads: 1
    conda:
        ENVIRONMENT
    shell:
        "redwave survey {params.arguments:q} --shard {wildcards.i}/{wildcards.k}"
        " --workers {threads} > {log} 2>&1 || (tail -n 1 {log} >&2; exit 1)"
