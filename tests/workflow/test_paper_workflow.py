"""`make paper` and its notebooks, on few simulations."""

import csv
import hashlib
import json
import re
from pathlib import Path

import jupytext
import nbformat
import numpy as np
import pytest
import yaml
from matplotlib.image import imread
from scipy import optimize

import paper_page
import redwave as rw
from execute import defaults, execute
from redwave.io import examples as datasets

ROOT = Path(__file__).parents[2]
SMALL = {"n_sim": 600, "n_paper": 4}
ADDED = "not a claim of the paper"
CENTRE = 4.104  # Hz, the paper's QPO
DEAD_TIME = 1e-5  # s, about that of one detector of RXTE's PCA


def claims(path):
    with path.open(encoding="utf-8-sig") as file:
        return {row["Claim"]: row for row in csv.DictReader(file)}


def numbers(path):
    return json.loads(path.read_text("utf-8"))


def is_stamped(path):
    """Whether a PNG has a patch in the red of the SIMULATED mark, which nothing else uses."""
    pixels = np.round(255 * imread(path)[..., :3])
    return np.all(pixels == (0xB2, 0x18, 0x2B), axis=-1).sum() > 1000


def write_hard_curve(path, harmonic=0.06):
    """A simulated file in the real one's layout, with what the paper's model leaves out.

    Its QPO has a harmonic and a subharmonic, and its detector has dead time.
    """
    dt = 0.01
    model = rw.DoubleBrokenPowerLaw(3e-3, 0.22, 0.9, 3.4, 1.63, 8.12)
    model += rw.Lorentzian(0.14, CENTRE, 0.33)
    model += rw.Lorentzian(harmonic, 2 * CENTRE, 0.9)
    model += rw.Lorentzian(0.04, CENTRE / 2, 0.6)
    source = rw.simulate(model, 250_500, dt, 20_000, seed=1, poisson=False)
    # With a fixed dead time after each photon, the mean count falls as the share of time that the
    # detector is live, and its variance as the cube of that share.
    live = 1 / (1 + source.rate * DEAD_TIME)
    arriving = source.rate * dt
    counts = np.random.default_rng(2).normal(arriving * live, np.sqrt(arriving * live**3)).round()
    np.savetxt(path, np.column_stack([source.time, counts / dt]), fmt="%.2f")


def assert_the_qpo_was_found(ours):
    """Within 3σ, once the errors are widened to allow for the poor fit."""
    reduced_chi2 = ours["chi2"][0][0]
    for value, error in filter(None, ours["qpo_centre"]):
        assert abs(value - CENTRE) < 3 * error * np.sqrt(reduced_chi2)


def pass_off_as_the_download(checkout, file):
    """Make the copy accept a file's checksum; returns where it will look for that file."""
    source = datasets.SOURCES["xtej1550"]
    blob = hashlib.sha1(b"blob %d\0" % file.stat().st_size + file.read_bytes()).hexdigest()
    module = checkout / "redwave/io/examples.toml"
    module.write_text(module.read_text("utf-8").replace(source.checksum, f"git:{blob}"), "utf-8")
    (checkout / "cache").mkdir()
    return checkout / "cache" / source.file


def run_quickly(checkout):
    """Make few simulations, and a narrow band of RE J1034+396, the paper's own settings."""
    quick = {"xtej1550": SMALL, "rej1034": SMALL | {"fmin": 2.2e-4, "fmax": 4e-4}}
    for source, settings in quick.items():
        checkout.configure(source, **settings)
        (notebook,) = checkout.path.glob(f"notebooks/*_rerun_{source}.py")
        text = notebook.read_text("utf-8")
        for key, value in settings.items():
            text = re.sub(rf"(?m)^{key} = \S+", f"{key} = {value}", text, count=1)
        notebook.write_text(text, "utf-8")


def contents(checkout):
    """The results that a run must leave alone."""
    paths = [*checkout.path.glob("figures/*"), *checkout.path.glob("results/paper/*")]
    return {path: path.read_bytes() for path in paths}


def test_a_whole_run_with_no_data_then_variants_and_a_sweep(checkout):
    run_quickly(checkout)
    write_hard_curve(checkout / "not yet")
    download = pass_off_as_the_download(checkout, checkout / "not yet")
    real = checkout / "figures/fig4_map_rej1034.png"
    real.parent.mkdir()
    real.write_text("a result from real data")

    assert checkout.run("make", "paper").count("SIMULATED stand-in") == 2
    stems = ["fig1_psd_xtej1550", "fig2_map_xtej1550", "fig3_psd_rej1034", "fig4_map_rej1034"]
    for stem in stems:
        assert is_stamped(checkout / f"figures/{stem}_simulated.png")
        assert (checkout / f"figures/{stem}_simulated.pdf").read_bytes().startswith(b"%PDF")
    table = claims(checkout / "results/paper/claims_rej1034_xtej1550_simulated.csv")
    assert {row["Verdict"] for row in table.values()} == {"not tested on real data", ADDED}
    assert all(row["Data"].endswith("simulated") for row in table.values())
    assert all("n_paper = 4, seed = 1" in row["Parameters"] for row in table.values())
    assert not (checkout / "docs/claims.md").exists()
    executed = nbformat.read(checkout / "results/paper/11_rerun_rej1034_simulated.ipynb", 4)
    assert "jupytext" not in executed.metadata
    assert "Nothing to be done" in checkout.run("make", "paper")
    refusal = checkout.snakemake("figures/fig4_map_rej1034.png", "--force", fails=True)
    assert "the data at hand give rej1034_simulated" in refusal
    assert real.read_text() == "a result from real data"

    before = contents(checkout)
    said = checkout.run("make", "paper", 'ARGS=--config "rej1034={alpha: 1.7}"')
    assert "go to results/variants/rej1034_alpha_1.7/" in said and "rerun_xtej1550" not in said
    variant = checkout / "results/variants/rej1034_alpha_1.7"
    assert numbers(variant / "numbers_rej1034_simulated.json")["parameters"]["alpha"] == 1.7
    earlier = {path: path.read_bytes() for path in variant.iterdir()}
    failing = 'ARGS=--config "rej1034={alpha: 2, lg_norm: -4}"'
    assert "over 40%" in checkout.run("make", "paper", failing, f"OUT={variant}", fails=True)
    assert {path: path.read_bytes() for path in variant.iterdir()} == earlier

    sweep = {"alpha": [1.7], "lg_norm": [], "tstart": [], "seed": []}
    checkout.configure("sweep", rej1034=sweep)
    assert "rerun_" not in checkout.run("make", "sweep")
    (path,) = checkout.path.glob("results/sweeps/alpha_*/sweep_simulated.csv")
    rows = [row for row in csv.DictReader(path.open(encoding="utf-8")) if row["key"] == "rms"]
    assert [(row["value"], row["baseline"]) for row in rows] == [("1.35", "True"), ("1.7", "False")]
    assert rows[1]["default"] == str(
        numbers(variant / "numbers_rej1034_simulated.json")["rms"][1][0]
    )
    assert is_stamped(path.with_suffix(".png"))
    assert contents(checkout) == before

    (checkout / "not yet").rename(download)
    assert "rerun_rej1034" not in checkout.run("make", "paper")
    assert not is_stamped(checkout / "figures/fig2_map_xtej1550.png")
    table = claims(checkout / "results/paper/claims_rej1034_simulated.csv")
    assert table["QPO centre (Hz)"]["Data"] == "XTE J1550-564, real"
    checksum = hashlib.sha256(download.read_bytes()).hexdigest()
    assert table["QPO centre (Hz)"]["SHA-256 of the file"] == checksum
    assert table["0.9995 quantile at the QPO, data / null"]["Verdict"] == "not resolved"
    ours = numbers(checkout / "figures/numbers_xtej1550.json")
    assert ours["data"]["dt"] == 0.03 and ours["excess"][1][0] > 2
    assert_the_qpo_was_found(ours)
    log = (checkout / "results/logs/xtej1550/rerun_xtej1550.log").read_text("utf-8")
    assert "The model fits poorly" in log
    mean_rate = np.loadtxt(download)[:, 1].mean()
    assert float(re.search(r"^white +(\S+)", log, re.M)[1]) < 2 / mean_rate  # through dead time

    with (checkout / "redwave/paper.py").open("a") as file:
        file.write("# changed\n")
    assert {"judge_claims", "rerun_rej1034", "rerun_xtej1550"} <= {*checkout.planned()}


def test_an_unreadable_download_costs_only_its_own_figures_and_a_users_file_mends_it(checkout):
    run_quickly(checkout)
    (checkout / "junk").write_text("This is no light curve.\n")
    (checkout / "junk").rename(pass_off_as_the_download(checkout, checkout / "junk"))
    output = checkout.run("make", "paper", fails=True)
    with pytest.raises(rw.InputError) as refusal:
        rw.read(checkout / "cache" / datasets.SOURCES["xtej1550"].file, time_column=1, column=2)
    assert "Figures 1 and 2 were not made" in output
    assert str(refusal.value)[-30:] in output
    assert (checkout / "figures/fig4_map_rej1034_simulated.png").exists()

    # This harmonic is strong enough to draw a fit's one Lorentzian away from the QPO.
    write_hard_curve(checkout / "my curve.txt", harmonic=0.1)
    checkout.configure("xtej1550", file="my curve.txt", dt=0.03)
    assert "rerun_rej1034" not in checkout.run("make", "paper", "OUT=my #2")
    assert (checkout / "my #2/fig2_map_xtej1550_own.png").exists()
    assert not list(checkout.path.glob("figures/*xtej1550*"))
    ours = numbers(checkout / "my #2/numbers_xtej1550_own.json")
    assert (ours["data"]["n"], ours["parameters"]["file"]) == (83500, "my curve.txt")
    assert_the_qpo_was_found(ours)
    page = (checkout / "my #2/claims_rej1034_simulated.md").read_text("utf-8")
    assert "| Bins | 80065 | 83500 |" in page

    (checkout / "my curve.txt").touch()
    reruns = [rule for rule in checkout.planned("--config", "out=my #2") if "rerun" in rule]
    assert reruns == ["rerun_xtej1550"]


def test_the_least_squares_fit_reaches_what_a_start_at_the_true_values_does():
    """Beside a harmonic, χ² has a second valley, with both breaks above the QPO."""
    code = jupytext.read(ROOT / "notebooks/10_rerun_xtej1550.py").cells
    names = {}
    exec(next(cell.source for cell in code if cell.cell_type == "code"), names)
    exec(next(c.source for c in code if "least-squares" in c.metadata.get("tags", [])), names)
    true = np.array([3e-3, 0.22, 0.9, 3.4, 1.63, 8.12, 1e-4, 0.14, CENTRE, 0.33])
    model = rw.DoubleBrokenPowerLaw(*true[:6]) + rw.Lorentzian(*true[7:])
    model += rw.Lorentzian(0.06, 2 * CENTRE, 0.9) + rw.Lorentzian(0.04, CENTRE / 2, 0.6)

    def residuals(x, data):
        inside = data.frequency + np.outer(np.linspace(-0.49, 0.49, 50), data.width)
        qpo = rw.Lorentzian(*x[7:])(inside).mean(axis=0)
        expected = rw.DoubleBrokenPowerLaw(*x[:6])(data.frequency) + x[6] + qpo
        return (1 - expected * (1 - 2 / data.count) / data.power) * np.sqrt(data.count)

    for seed in range(10):
        spectrum = rw.periodogram(rw.simulate(model, 250_500, 0.01, 20_000, seed), 1024).rebin(24)
        fit = names["least_squares"](
            rw.fit_psd(spectrum, "double-broken", method="chi2", qpo="fit")
        )
        best = optimize.least_squares(residuals, true, x_scale=true, args=[fit.spectrum])
        ours = residuals(np.array([*fit.parameters.values()]), fit.spectrum)
        assert fit.statistic == pytest.approx(ours @ ours, abs=1)
        assert fit.statistic < 2 * best.cost + 1  # a difference of 1 is one standard error


def test_notebook_10_runs_on_gx_5_1_through_its_parameters(checkout, real_data):
    checkout.env["REDWAVE_DATA"] = str(real_data("gx5-1_ginga_GX.dat").parent.absolute())
    checkout.configure("gx5-1", **SMALL)
    checkout.snakemake("gx5_1")
    ours = numbers(checkout / "results/gx5-1/numbers_gx5-1.json")
    assert (ours["data"]["name"], ours["data"]["simulated"]) == ("GX 5-1", False)
    for name, expected in ("qpo_centre", 24.08), ("qpo_fwhm", 2.8):  # from an independent fit
        assert all(abs(value - expected) < 3 * error for value, error in ours[name])
    assert ours["excess"][1][0] > 1


def test_real_data_give_the_real_names_and_the_published_table(checkout, real_data):
    checkout.env["REDWAVE_DATA"] = str(
        real_data(datasets.SOURCES["rej1034"].file).parent.absolute()
    )
    plan = checkout.snakemake("notebooks", "sweep", "-n")
    assert "figures/sweep.png" in plan
    assert "figures/fig4_map_rej1034.pdf" in plan
    assert "rej1034_simulated" not in plan
    assert "docs/claims.md" in plan
    for source in (ROOT / "notebooks").glob("[0-9][0-9]_*.py"):
        assert f"notebooks/{source.name}" in plan


def test_lint(checkout):
    assert "Congratulations" in checkout.snakemake("--lint")


def test_the_schema_refuses_a_misspelt_key(checkout):
    checkout.configure("rej1034", n_sims=10)
    output = checkout.snakemake("-n", fails=True)
    assert "Error validating config" in output
    assert "n_sims" in output


def test_a_misspelt_parameter_is_an_error(tmp_path):
    with pytest.raises(ValueError, match="has no parameter nsim"):
        execute(ROOT / "notebooks/11_rerun_rej1034.py", tmp_path / "out.ipynb", {"nsim": 1})


@pytest.mark.parametrize(("number", "section"), [(10, "xtej1550"), (11, "rej1034")])
def test_config_schema_and_notebook_have_the_same_parameters(number, section):
    parameters = defaults(ROOT / f"notebooks/{number}_rerun_{section}.py")
    schema = yaml.safe_load((ROOT / "workflow/schemas/config.schema.yaml").read_text())
    allowed = schema["$defs"]["notebook10"] if number == 10 else schema["properties"][section]
    config = yaml.safe_load((ROOT / "config.yaml").read_text())[section]
    assert config.keys() <= allowed["properties"].keys() == parameters.keys() - {"out", "example"}
    assert all(float(v) == parameters[k] for k, v in config.items() if not isinstance(v, list))


RULES = defaults(ROOT / "notebooks/12_judge_claims.py", tag="claims")
RANGES = {key: (low, high) for key, _, _, low, high in RULES["XTE"] + RULES["REJ"]}


def shares(level, given, fitted, error=0, literal_resolved=True):
    """Both recipes' shares of time, against the given continuum and against the fit."""
    results = {f"share{level}": given, f"fit_share{level}": fitted}
    return {k: [[v, 0] if literal_resolved else None, [v, error]] for k, v in results.items()}


@pytest.mark.parametrize(
    ("results", "verdict"),
    [
        ({"alpha1": [[0.25, 0], [0.31, 0.03]]}, "agrees"),  # the paper: 0.18 to 0.26
        ({"alpha2": [[0.90, 0], [0.83, 0.01]]}, "differs"),  # 0.86 to 0.94
        ({"alpha3": [[3.55, 0], None]}, "differs"),  # 3.26 to 3.54
        (shares(0.99, 96, 100), "agrees"),  # 95 to 100
        (shares(0.9973, 50, 90), "depends on the continuum"),  # 60 to 80
        (shares(0.9999, 30, 40), "differs"),  # 1 to 25
        (shares(0.9999, 30, 40, error=3), "not resolved"),
        (shares(0.9999, 30, 40, literal_resolved=False), "not resolved"),
        ({"share0.9999": [[0, 0], None], "fit_share0.9999": [[5, 4], None]}, "not resolved"),
        ({"p_value": [None, [0.0001, 0.0001]], "bounds": ["p_value"]}, "agrees"),
        ({"p_value": [None, [0.01, 0.01]], "bounds": ["p_value"]}, "not resolved"),
        ({"p_value": [None, [0.01, 0.001]]}, "differs"),
    ],
)
def test_verdicts_follow_the_stated_rule(results, verdict):
    key = next(iter(results))
    data = {"simulated": False, "bounds": results.get("bounds", [])}
    assert RULES["verdict"](results | {"data": data}, key, *RANGES[key]) == verdict


def test_the_stored_notebooks_give_the_published_claims(tmp_path):
    """So the notebooks, the files of numbers and docs/claims.md cannot drift apart."""
    parameters = {"xte": "10_rerun_xtej1550.ipynb", "rej": "11_rerun_rej1034.ipynb"}
    parameters["out"] = str(tmp_path)
    execute(ROOT / "notebooks/12_judge_claims.py", tmp_path / "12.ipynb", parameters)
    table = claims(tmp_path / "claims_xtej1550_simulated.csv")
    published = (ROOT / "docs/claims.md").read_text("utf-8")
    for row in table.values():
        if row["Data"] in published:  # a run with the real XTE file replaces the stand-in's rows
            assert f"| {' | '.join([*row.values()][:6])} |" in published
    assert table["QPO frequency (Hz)"]["Data"] in published


def test_the_page_on_the_paper_has_the_committed_numbers():
    """If this fails, run `make paper sweep`."""
    page = paper_page.PAGE.read_text("utf-8")
    assert page.count("<!-- table: ") == 3
    assert paper_page.renewed(page) == page
