"""Measure what docs/survey.md reports: a simulated survey, and RR Lyrae stars beside astropy.

python benchmarks/survey.py simulated --curves 2000 --seed 1
python benchmarks/survey.py rrlyrae --filters g
"""

from __future__ import annotations

import argparse
import os
import time
from pathlib import Path

import numpy as np
import pandas as pd
from astropy.timeseries import LombScargle, LombScargleMultiband
from scipy import stats

import redwave as rw

DAY = 86400
POINTS = 56  # of a source, as a star of SDSS Stripe 82 has in one filter
NIGHTS = np.flatnonzero(np.arange(730) % 365 < 200)  # two seasons
CLEAR = 1.5  # a signal's rms over that of the noise
RIGHT = 0.01  # the largest relative error of a period that counts as found


def simulated_source(rng: np.random.Generator, periodic: bool) -> tuple[pd.DataFrame, dict]:
    """One simulated source, and the truth about it. It owes nothing to redwave's simulator."""
    mjd = 59000 + np.sort(rng.choice(NIGHTS, POINTS, replace=False)) + rng.normal(0.2, 0.06, POINTS)
    error = 0.02 * rng.uniform(0.7, 1.4, POINTS)
    # Half the sources have a damped random walk, as a quasar does.
    red = rng.choice([0, 0.02 * 10 ** rng.uniform(0, 1)])
    correlation = np.exp(-np.abs(mjd - mjd[:, None]) / 10 ** rng.uniform(0.5, 2.5))
    change = red * np.linalg.cholesky(correlation) @ rng.normal(size=POINTS)

    period = 10 ** rng.uniform(np.log10(0.25), np.log10(20))
    strength = periodic * 10 ** rng.uniform(-0.3, 0.8)
    phase = 2 * np.pi * (mjd / period + rng.random())
    wave = np.sin(phase) + rng.choice([0, 0.4]) * np.sin(2 * phase)
    change += strength * np.hypot(red, 0.02) * wave / wave.std()

    # A third of the sources were seen in three filters, each with its own mean and amplitude.
    filters = rng.choice([1, 1, 3])
    band = rng.integers(filters, size=POINTS)
    mag = rng.normal(
        np.array([18, 17.4, 18.5])[band] + np.array([1, 0.8, 1.3])[band] * change, error
    )
    rows = {"mjd": mjd, "mag": mag, "magerr": error, "band": np.array(["r", "i", "g"])[band]}
    truth = {"true_period": period, "strength": strength, "red": red > 0, "several": filters > 1}
    return pd.DataFrame(rows), truth


def share(hits: pd.Series) -> str:
    """A count, with the 68% interval of Wilson (1927) for its share."""
    if hits.empty:
        return "0 of 0"
    low, high = stats.binomtest(int(hits.sum()), len(hits)).proportion_ci(0.68, "wilson")
    return f"{hits.sum()} of {len(hits)}, {hits.mean():.1%} ({low:.1%} to {high:.1%})"


def simulated(curves: int, seed: int, out: str | None) -> None:
    sources = [
        simulated_source(np.random.default_rng([seed, i]), i % 10 == 0) for i in range(curves)
    ]
    long = pd.concat([rows.assign(name=f"{i:07}") for i, (rows, _) in enumerate(sources)])
    long = long.reset_index(drop=True)
    rw.survey(long[:POINTS], by="name", n_sim=19, workers=1)  # loads the compiled loops
    start = time.process_time()
    table = rw.survey(long, by="name", out=out, seed=seed, workers=1).to_pandas()
    seconds = time.process_time() - start
    table = table.join(pd.DataFrame([truth for _, truth in sources]))

    found = table["q_value"] <= 0.05
    right = abs(table["period"] / DAY / table["true_period"] - 1) < RIGHT
    noise = table["strength"] == 0
    alarm = (table["outcome"] == "oscillation") & (table["p_value"] <= 0.05)
    print("Outcomes:", table["outcome"].value_counts().to_dict())
    print("Discoveries that are false:", share(noise[found]))
    print("Discoveries of a signal with a wrong period:", share(~right[found & ~noise]))
    print("Clear periods found:", share((found & right)[table["strength"] >= CLEAR]))
    print("All periods found:", share((found & right)[~noise]))
    print("Noise with p ≤ 0.05, in one filter:", share(alarm[noise & ~table["several"]]))
    print("Noise with p ≤ 0.05, in three:", share(alarm[noise & table["several"]]))
    print(f"{seconds / curves:.2f} CPU-seconds a curve; {3600 * curves / seconds:.0f} a core-hour")


def rrlyrae(filters: str, out: str | None) -> None:
    """Both methods search periods from 0.2 to 1.2 d."""
    folder = Path(os.environ["REDWAVE_DATA"])
    listed = pd.read_csv(Path(__file__).parents[1] / "workflow/sets.csv", index_col="file")
    truth = listed["period"].filter(like="rrlyrae/").rename(lambda file: Path(file).stem)
    options: dict = {"pmin": "0.2d", "pmax": "1.2d", "time_unit": "mjd", "workers": 1}
    options["select"] = {"band": list(filters)}
    start = time.process_time()
    table = rw.survey(folder / "rrlyrae", out=out, **options).to_pandas().set_index("name")
    ours = time.process_time() - start

    theirs = {}
    start = time.process_time()
    for name in truth.index:
        rows = pd.read_csv(folder / f"rrlyrae/{name}.csv")
        rows = rows[rows["band"].isin(list(filters))]
        mjd, mag, error, band = (rows[c].to_numpy() for c in ("time", "mag", "magerr", "band"))
        band_ends = {"minimum_frequency": 1 / 1.2, "maximum_frequency": 1 / 0.2}
        if len(filters) == 1:
            frequency, power = LombScargle(mjd, mag, error).autopower(**band_ends)
        else:
            periodogram = LombScargleMultiband(mjd, mag, band, error)
            frequency, power = periodogram.autopower(method="fast", **band_ends)
        theirs[name] = 1 / frequency[power.argmax()]
    seconds = time.process_time() - start

    # An alias of the year differs by 0.15% in period, so a right period must be closer than that.
    for label, period, spent in [
        ("redwave", table["period"] / DAY, ours),
        ("astropy", pd.Series(theirs), seconds),
    ]:
        right = abs(period / truth - 1) < 3e-4
        print(
            f"{label}: {right.sum()} of {len(truth)} right, {spent / len(truth):.3f} CPU-s a star"
        )
    print("Outcomes:", table["outcome"].value_counts().to_dict())
    print("Discoveries at q ≤ 0.05:", (table["q_value"] <= 0.05).sum())
    wrong = table[~(abs(table["period"] / DAY / truth - 1) < 3e-4)]
    print((wrong[["period", "alias"]] / DAY).assign(published=truth))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["simulated", "rrlyrae"])
    parser.add_argument("--curves", type=int, default=2000)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument(
        "--out", help="a new folder for the table; a run that resumes is not timed right"
    )
    parser.add_argument("--filters", default="g", help="of the RR Lyrae stars, such as g or ugriz")
    given = parser.parse_args()
    if given.what == "simulated":
        simulated(given.curves, given.seed, given.out)
    else:
        rrlyrae(given.filters, given.out)


if __name__ == "__main__":
    main()
