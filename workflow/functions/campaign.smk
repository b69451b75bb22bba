# The rows and the tables of ../rules/campaign.smk.

SHEET = Path(config["sheet"]).expanduser()
CAMPAIGN = f"results/campaigns/{sheet.folder_name(SHEET.stem)}"
CAMPAIGN = os.path.normpath(os.path.expanduser(config.get("out", CAMPAIGN)))


@functools.cache
def rows():
    """The sheet's rows, by the name of their folders, once it is safe to write them."""
    found = refusing(sheet.read, SHEET)
    found = {row.folder + suffix(row.settings.get("example")): row for row in found}
    inputs = [SHEET, *(file for row in found.values() for file in files_of(row.settings))]
    protect(tables_of(found.values()), inputs)
    refusing(ownership.check_rows, Path(CAMPAIGN, "rows"), found, SHEET, inputs)
    return found


def tables_of(rows):
    simulated = any(suffix(row.settings.get("example")) for row in rows)
    return multiext(f"{CAMPAIGN}/table{'_simulated' * simulated}", ".csv", ".html", ".tex")


def row_json(wildcards):
    row = rows()[wildcards.row]
    return json.dumps({"name": row.name, "settings": row.settings, "problem": row.problem})


def row_stamps(wildcards):
    """A row is redone if its data have changed or arrived, or its last run ended in a crash."""
    settings = rows()[wildcards.row].settings
    data = file_stamps(settings) if "file" in settings else at_hand(settings.get("example"))
    return [data, stamp(f"{CAMPAIGN}/rows/{wildcards.row}/crash.txt")]
