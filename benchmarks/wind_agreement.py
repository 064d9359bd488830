"""The built-in generator's statistics and DELs beside real TurbSim's, and the lidar's coherence.

python benchmarks/wind_agreement.py [SEEDS]
"""

import sys

import numpy as np
from scipy.signal import csd

import openfast_ctrl as oc
from openfast_ctrl.simulation.metrics import LOADS
from openfast_ctrl.wind.lidar import Lidar, preview
from openfast_ctrl.wind.request import realise, turbulence_for, wind_request

SEEDS = range(1, 1 + int(sys.argv[1] if len(sys.argv) > 1 else 20))
SPEED, DURATION, GRID = 16, 600, 11
BANDS = np.array([0.005, 0.02, 0.05, 0.1, 0.2, 0.5, 2])
turbine = oc.read_turbine("nrel5mw")


def banded(a, b, dt):
    """The cross-spectrum of periodic series, averaged over their points and summed in each band."""
    frequency = np.fft.rfftfreq(len(a), dt)
    product = (
        (np.fft.rfft(a, axis=0) * np.fft.rfft(b, axis=0).conj()).real.reshape(len(frequency), -1).mean(axis=1)
    )
    return np.histogram(frequency, BANDS, weights=2 * product / len(a) ** 2)[0]


def sample(generator, seed):
    field = realise(
        wind_request(SPEED, turbulence="B", seed=seed, grid=GRID, generator=generator), turbine, DURATION
    )
    u, settings = field.velocity[..., 0], {"wind.grid": GRID, "wind.generator": generator}
    loads = oc.run(
        turbine,
        "baseline",
        SPEED,
        DURATION,
        turbulence="B",
        seed=seed,
        plant="aeroelastic",
        settings=settings,
    )
    return {
        "variance": field.velocity.var(axis=0).mean(axis=(0, 1)),
        "profile": u.mean(axis=(0, 2))[::5],
        "spectrum": banded(u, u, field.dt),
        "neighbours": banded(u[:, :, 1:], u[:, :, :-1], field.dt),
        "dels": [loads.metrics[name] for name in LOADS],
    }


np.set_printoptions(precision=3, suppress=True, linewidth=150)
spec = turbulence_for(wind_request(SPEED, turbulence="B", grid=GRID), turbine, DURATION)
frequency = np.arange(1, 3001) / DURATION
power = spec.density(frequency, 0) / DURATION
formula = np.histogram(frequency, BANDS, weights=power)[0]
print("Bands (Hz)", BANDS)
print("formula: sigma", np.sqrt([spec.density(frequency, i).sum() / DURATION for i in range(3)]), end=" ")
print(
    "coherence",
    np.histogram(frequency, BANDS, weights=power * np.exp(-spec.coherence_decay(frequency, 0) * spec.dy))[0]
    / formula,
)
for generator in ("builtin", "turbsim"):
    samples = [sample(generator, seed) for seed in SEEDS]
    mean = {key: np.mean([s[key] for s in samples], axis=0) for key in samples[0]}
    print(
        f"{generator}: sigma", np.sqrt(mean["variance"]), "coherence", mean["neighbours"] / mean["spectrum"]
    )
    print("  spectrum over formula", mean["spectrum"] / formula, "profile", mean["profile"])
    print(
        "  DELs",
        *LOADS,
        mean["dels"].round(),
        "deviation between seeds",
        np.std([s["dels"] for s in samples], axis=0, ddof=1).round(),
    )

spectra = 0
for seed in SEEDS[:8]:
    field = realise(wind_request(SPEED, turbulence="B", seed=seed, generator="builtin"), turbine, DURATION)
    true, seen = (preview(field, turbine, DURATION, lidar) for lidar in (None, Lidar()))
    pairs = (true.speed, seen.speed), (true.speed, true.speed), (seen.speed, seen.speed)
    spectra += np.array([csd(a, b, 1 / true.dt, nperseg=500)[1] for a, b in pairs])
squared = (abs(spectra[0]) ** 2 / (spectra[1] * spectra[2])).real
print(
    f"lidar: {seen.lead:.1f} s ahead; squared coherence",
    {f"{k / 100:g} Hz": round(float(squared[k]), 2) for k in (1, 2, 5, 10, 15, 20, 30)},
)
