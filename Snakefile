"""The compendium's workflow. docs/workflow.md lists the targets."""

configfile: "config.yaml"


include: "workflow/functions/common.smk"
include: "workflow/rules/runs.smk"
include: "workflow/rules/paper.smk"
include: "workflow/rules/sweep.smk"
include: "workflow/rules/notebooks.smk"
include: "workflow/rules/campaign.smk"
include: "workflow/rules/deep.smk"
include: "workflow/rules/pairs.smk"
include: "workflow/rules/energy.smk"
include: "workflow/rules/survey.smk"
include: "workflow/rules/calibration.smk"
include: "workflow/rules/sources.smk"


rule paper:
    default_target: True
    input:
        paper_files,
