"""Snakemake runs a survey in shards, and the study of a QPO against energy."""

import csv

import numpy as np
from astropy.table import Table

import redwave as rw


def test_a_survey_in_shards_gives_the_table_of_the_unsplit_run(checkout):
    time = np.tile(np.arange(60.0), 3)
    flux = np.random.default_rng(1).normal(size=180) + 2 * np.sin(time) * (np.arange(180) < 60)
    stars = Table({"star": np.repeat(["a", "b", "c"], 60), "time": time, "flux": flux})
    stars.write(checkout / "my stars.csv")
    settings = {"by": "star", "model": "powerlaw", "n_sim": 99, "tails": False}
    checkout.configure("survey", source="my stars.csv", shards=2, **settings)

    said = checkout.run("make", "survey", "CORES=1", "OUT=007")
    assert said.count("] survey_shard: ") == 2 and "Discoveries" in said
    table = Table.read(checkout / "007/survey.ecsv")
    whole = rw.survey(checkout / "my stars.csv", workers=1, **settings)
    assert list(table["q_value"]) == list(whole["q_value"]) and table["q_value"][0] < 0.05
    journals = (checkout / "007/redwave-journal").glob("*.jsonl")
    assert sum(path.read_text().count('"row"') for path in journals) == 3  # none was tested twice
    assert checkout.planned("survey", "--config", "out=007") == ["survey"]


def test_the_study_runs_on_the_files_of_the_configuration(checkout):
    time, rng = np.arange(300.0), np.random.default_rng(1)
    for name, rms in ("soft.txt", 0.1), ("hard.txt", 0.2):
        rate = rng.poisson(500 * (1 + np.sqrt(2) * rms * np.sin(0.2 * np.pi * time)))
        np.savetxt(checkout / name, np.c_[time, rate], header="time rate")
    checkout.configure("energy", curves=["soft.txt", "hard.txt"], n_sim=39)
    checkout.snakemake("energy")
    with (checkout / "results/energy/energy.csv").open() as file:
        for row, rms in zip(csv.DictReader(file), (0.1, 0.2), strict=True):
            assert abs(float(row["rms"]) - rms) < 4 * float(row["rms_error"])
    (checkout / "hard.txt").touch()
    assert checkout.planned("energy") == ["energy"]
