# Notebooks 00 to 09, each with its default parameters. paper.smk runs 10 to 12.


rule notebooks:
    input:
        [f"results/notebooks/{p.stem}.ipynb" for p in sorted(Path("notebooks").glob("0*.py"))],
        paper_files,


rule notebook:
    input:
        MODULE,
        script=EXECUTE,
        source="notebooks/{name}.py",
    output:
        "results/notebooks/{name}.ipynb",
    wildcard_constraints:
        name=r"0\d_\w+",
    log:
        "results/logs/{name}.log",
    params:
        # Data that arrive later call for another run.
        data=examples_at_hand,
    conda:
        ENVIRONMENT
    shell:
        "python3 {input.script} {input.source} {output} > {log} 2>&1"
