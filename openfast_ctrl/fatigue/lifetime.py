"""How often each file recurs in a turbine's life: section 3 of Hayman's MLife theory manual (2012)."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from openfast_ctrl.errors import InputError
from openfast_ctrl.fatigue.passes import Overview
from openfast_ctrl.fatigue.settings import DataFile, FileClass, Site
from openfast_ctrl.fatigue.weibull import bin_probabilities
from openfast_ctrl.support.types import Array


class Weights(NamedTuple):
    """For each file."""

    bin_low: Array
    bin_high: Array
    probability: Array
    share: Array
    """Of its bin's time, by availability."""
    repeats: Array

    @property
    def probability_covered(self) -> float:
        used = self.share > 0
        return float(sum(dict(zip(self.bin_low[used], self.probability[used], strict=True)).values()))


def lifetime_weights(site: Site, files: Sequence[DataFile], overviews: Sequence[Overview]) -> Weights:
    spans = (0.0, site.cut_in), (site.cut_in, site.cut_out), (site.cut_out, site.highest)
    edges = np.unique(
        np.concatenate([np.linspace(a, b, math.ceil((b - a) / site.bin_size) + 1) for a, b in spans])
    )
    wind, duration = np.array([(overview.wind, overview.duration) for overview in overviews]).T
    for file, speed in zip(files, wind, strict=True):
        if file.group is not FileClass.EVENT and not 0 <= speed <= site.highest:
            raise InputError(
                f"{file.path} has a mean wind of {speed:g} m/s, outside 0 to WSmax, {site.highest:g} m/s. "
                "Check the wind channel, or raise WSmax."
            )
    bins = np.clip(np.searchsorted(edges, np.nan_to_num(wind), "left") - 1, 0, len(edges) - 2)
    probability = bin_probabilities(edges, site.shape, site.scale)[bins]
    running = site.availability * ((site.cut_in < wind) & (wind <= site.cut_out))
    share, repeats = np.zeros(len(files)), np.array([file.occurrences for file in files])
    for group, shares in ((FileClass.PRODUCTION, running), (FileClass.IDLING, 1 - running)):
        members = np.array([file.group is group for file in files])
        simulated = np.bincount(bins[members], duration[members], len(edges))[bins[members]]
        share[members] = shares[members]
        repeats[members] = site.design_life * (probability * share)[members] / simulated
    return Weights(edges[bins], edges[bins + 1], probability, share, repeats)
