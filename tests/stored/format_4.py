"""How the results in 4-*/ were made, from simulated curves. Never write them again."""

import gzip
import tempfile
from pathlib import Path

import numpy as np

import redwave as rw

EVENTS = np.array([18, 62, 98, 143, 180, 218, 263, 300, 343.0])  # s


def keep(result, name):
    folder = Path(__file__).parent / f"4-{name}"
    folder.mkdir()
    with tempfile.TemporaryDirectory() as out:
        result.save(out)
        maps = Path(out, "maps.fits").read_bytes()
        (folder / "maps.fits.gz").write_bytes(gzip.compress(maps, mtime=0))
        (folder / "summary.json").write_bytes(Path(out, "summary.json").read_bytes())


def train():
    time = np.arange(360.0)
    pulses = 10 * np.exp(-((time - EVENTS[:, None]) ** 2) / 4).sum(axis=0)
    lc = rw.LightCurve(pulses + np.random.default_rng(1).normal(size=360), 1.0, 1.0, simulated=True)
    return rw.analyse(lc, fmin=0.02, fmax=0.04, n_sim=200, kind="linear")


def instrumental():
    """A sinusoid at the period of Chandra's dither."""
    lc = rw.simulate(rw.PowerLaw(2e-6, 1), 200, 50.0, 10.0, seed=1)
    lc.rate *= 1 + 0.1 * np.sin(2 * np.pi * lc.time / 707.1)
    lc.meta |= {"TELESCOP": "CHANDRA", "INSTRUME": "ACIS"}
    return rw.analyse(lc, fmin=1e-3, fmax=2e-3, n_sim=200)


def curves():
    """A QPO, which the second curve shows 2 s later."""
    model = rw.PowerLaw(1e-3, 1.5) + rw.Lorentzian(1, 0.1, 0.01)
    x = rw.simulate(model, 202, 1.0, seed=1, kind="linear").rate
    noise = np.random.default_rng(1).normal(0, 0.3, (2, 200))
    return [rw.LightCurve(y, 1.0, 0.3, simulated=True) for y in noise + np.array([x[2:], x[:-2]])]


if __name__ == "__main__":
    keep(train(), "train")
    keep(instrumental(), "instrumental")
    keep(rw.analyse(curves()[0], fmin=0.06, fmax=0.15, n_sim=200), "one")
    keep(rw.coherence(*curves(), fmin=0.06, fmax=0.15, n_sim=200, seed=1), "pair")
