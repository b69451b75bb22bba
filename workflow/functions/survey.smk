# The arguments and the shards of ../rules/survey.smk.

SURVEY = config.get("survey") or {}
CATALOGUE = os.path.join(".", os.path.expanduser(SURVEY.get("source", "")))
SURVEYED = f"results/surveys/{sheet.folder_name(Path(CATALOGUE).resolve().stem)}"
SURVEYED = os.path.normpath(os.path.expanduser(config.get("out", SURVEYED)))


def survey_arguments(wildcards):
    """Every job has the same, or the last would test the sources again."""
    options = flags(without(SURVEY, "source", "shards", "overwrite"))
    return [CATALOGUE, f"--out={SURVEYED}", *options] + ["--overwrite"] * SURVEY.get("overwrite", 0)


@functools.cache
def catalogue_stamp():
    """Changes when the table does, or any file in the folder."""
    paths = [CATALOGUE, *sorted(Path(CATALOGUE).rglob("*"))]
    return hashlib.sha256(repr(list(map(stamp, paths))).encode()).hexdigest()


def survey_shards(wildcards):
    if "source" not in SURVEY:
        sys.exit("redwave: give the section survey of config.yaml a source; see docs/campaigns.md")
    count = SURVEY.get("shards", 1)
    return [f"{SURVEYED}/redwave-journal/{i}-of-{count}.done" for i in range(1, count + 1)]
