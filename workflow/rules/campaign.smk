# A sample sheet: one executed notebook and result for each row, and one table of all.


include: "../functions/campaign.smk"


onstart:
    if rows.cache_info().currsize:  # a campaign is among the targets
        ownership.mark_rows(Path(CAMPAIGN, "rows"), SHEET)


rule campaign:
    input:
        lambda wildcards: tables_of(rows().values()),


rule analyse_row:
    input:
        MODULE,
        EXECUTE,
        script="workflow/scripts/row.py",
        source="notebooks/analyse.py",
    output:
        notebook=f"{CAMPAIGN}/rows/{{row}}/analyse.ipynb",
        record=f"{CAMPAIGN}/rows/{{row}}/row.json",
    log:
        f"{CAMPAIGN}/rows/{{row}}/log.txt",
    params:
        json=row_json,
        stamps=row_stamps,
    threads: 1
    conda:
        ENVIRONMENT
    shell:
        "python3 {input.script} {input.source} {output.record:q} {params.json:q} {threads}"
        " > {log:q} 2>&1"


rule tabulate:
    localrule: True
    input:
        script="workflow/scripts/overview.py",
        records=lambda wildcards: expand(f"{CAMPAIGN}/rows/{{row}}/row.json", row=rows()),
        # The table links to them, so one that was deleted is made again.
        notebooks=lambda wildcards: expand(f"{CAMPAIGN}/rows/{{row}}/analyse.ipynb", row=rows()),
    output:
        csv=f"{CAMPAIGN}/{{table}}.csv",
        html=f"{CAMPAIGN}/{{table}}.html",
        tex=f"{CAMPAIGN}/{{table}}.tex",
    wildcard_constraints:
        table="table(_simulated)?",
    log:
        "results/logs/campaign_{table}.log",
    conda:
        ENVIRONMENT
    shell:
        # printf is built into the shell, so the list may be longer than a command line.
        "printf '%s\\n' {input.records:q} | python3 {input.script} {output.csv:q} 2>&1"
        " | tee {log:q}"
