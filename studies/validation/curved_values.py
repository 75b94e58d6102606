"""Maps and stand means of values that are curved in their rasters.

Bonanza's canopy height is real, and curved in the tree cover. The volumes on the laser survey are
simulated: an exponential function of its real bands, with a relative error.
"""

from __future__ import annotations

import sys

import numpy as np
from scipy import ndimage

from designmap.core.data.stands import Stands
from designmap.core.prediction import Method
from studies import outside
from tools.reporting import Bars, print_table

from .estates import LASER, Estate, has_estate, known_estate, laser_estate
from .sporadic_values import figures, mapper, samples, stand_predictor

BONANZA_IN_1_1 = 5.53
"""The RMSE of version 1.1's map on the same samples of 100 plots, in metres."""


def with_volumes(estate: Estate) -> Estate:
    """The stands of a hectare or more, with a volume that doubles with a deviation of height."""
    rng = np.random.default_rng(1)
    height, cover = (
        (band - np.nanmean(band)) / np.nanstd(band)
        for band in (estate.layers["zq90"], estate.layers["pzabove2"])
    )
    patches = ndimage.gaussian_filter(rng.normal(size=estate.grid.shape), 3)
    errors = 0.15 * patches / patches.std() + 0.25 * rng.normal(size=estate.grid.shape)
    volumes = 120 * np.exp(0.7 * height + 0.3 * cover + errors)
    large = np.flatnonzero(estate.forest_areas >= 10_000)
    stands = Stands(estate.stands.ids[large], [estate.stands.regions[stand] for stand in large])
    return Estate(estate.grid, stands, {**estate.layers, "volume": volumes})


def main() -> int:
    cases = []
    if has_estate("bonanza"):
        cases.append(("bonanza", *known_estate("bonanza"), "height_m", 100))
    if outside.has(*LASER):
        estate = with_volumes(laser_estate())
        cases += [
            ("simulated volume", estate, ["zq90", "pzabove2"], "volume", n) for n in (30, 100)
        ]
    bars = Bars()
    rows = []
    for name, estate, proxies, mark, size in cases:
        for kind, predict in (
            ("map", mapper(estate, mark, proxies, Method(diameters=False))),
            ("stands", stand_predictor(estate, mark, proxies)),
        ):
            rmse, ratio, coverage, most = figures(predict, samples(estate, mark, proxies, size))
            most /= np.nanmax(estate.layers[mark])
            case = f"{name}, {size} plots, {kind}"
            if (name, kind) == ("bonanza", "map"):
                bars.hold(f"{case}, RMSE", rmse, most=0.93 * BONANZA_IN_1_1)
            bars.hold(f"{case}, highest over the largest cell", most, most=1.5)
            bars.hold(f"{case}, stated over true RMSE", ratio, 0.8, 1.25)
            bars.hold(f"{case}, coverage", coverage, 91)
            rows.append([name, size, kind, rmse, ratio, coverage, most])
    headers = ["RMSE", "stated / true", "coverage %", "highest / largest cell"]
    print_table(["Value", "Plots", "For", *headers], rows)
    return bars.verdict()


if __name__ == "__main__":
    sys.exit(main())
