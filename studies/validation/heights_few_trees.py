"""Heights and volumes from 10 to 30 measured trees, against curves written out plainly."""

from __future__ import annotations

import sys
from collections.abc import Iterator

import numpy as np

from designmap.core.data.survey import Survey
from studies import outside
from tools.reporting import Bars, Miss, print_table

from .repeated import predict_rest, rival_rmse, simple, starred

SIZES = (10, 15, 30)
STANDS = ("cauaxi", "fennoscandia_spruce", "chablais3", "finpines")
BREAST_HEIGHT = 1.3
KNOWN = {
    "simulated, volume from estimate, n = 10: RMSE over a power law's": Miss(
        1.16,
        "With neither a name nor QUANTITY to go by, 14 of 100 samples pass for heights, whose "
        "ceiling holds back the largest trees.",
    )
}


def michaelis_menten(diameters: np.ndarray, heights: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """h = a·d / (b + d) by least squares: a is linear, and b is searched for on a fine grid."""
    halves = np.median(diameters) * np.geomspace(0.01, 100, 400)
    shapes = diameters / (halves + diameters)
    tops = heights @ shapes / (shapes**2).sum(axis=0)
    best = np.argmin(((heights[:, None] - tops * shapes) ** 2).sum(axis=0))
    return tops[best] * wanted[:, 0] / (halves[best] + wanted[:, 0])


def log_log(proxies: np.ndarray, marks: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """A line through the logarithms, scaled back so that it sums to the measured marks."""
    power = np.polyfit(np.log(proxies[:, 0]), np.log(marks), 1)[0]
    return wanted[:, 0] ** power * marks.sum() / (proxies**power).sum()


def simulated_stand() -> Survey:
    """Näslund's curve with 12 % scatter, and one tree in a hundred thick and broken."""
    rng = np.random.default_rng(1)
    diameters = 6 + 22 * rng.weibull(1.5, 1500)
    heights = (BREAST_HEIGHT + (diameters / (1.6 + 0.17 * diameters)) ** 2) * rng.normal(
        1, 0.12, 1500
    )
    diameters[:15] = rng.uniform(70, 140, 15)
    heights[:15] = rng.uniform(15, 30, 15)
    return Survey(heights, rng.uniform(0, 200, (1500, 2)), proxies=diameters)


def stands() -> Iterator[tuple[str, Survey]]:
    for name in STANDS:
        if outside.has(f"data/{name}.csv"):
            table = outside.numbers(f"data/{name}.csv")
            table = table[np.isfinite(table["height_m"] + table["dbh_cm"])]
            xy = np.column_stack([table["x"], table["y"]])
            yield name, Survey(table["height_m"], xy, proxies=table["dbh_cm"])
    yield "simulated", simulated_stand()


def heights(bars: Bars) -> None:
    rows = []
    for name, census in stands():
        diameters = census.proxies[:, 0]
        for size in SIZES:
            draw = simple(len(census), size)
            ours = predict_rest(census, draw)
            rival = rival_rmse(census, draw, michaelis_menten)
            thickest = np.where(np.isnan(ours.values), diameters, 0).max(axis=1, keepdims=True)
            overall = ours.coverage()
            fifth = ours.coverage(diameters >= np.quantile(diameters, 0.8))
            beyond = ours.coverage(diameters > thickest)
            lowest = float(np.nanmin(ours.values))
            highest = float(np.nanmax(ours.values) / census.marks.max())
            case = f"{name}, n = {size}"
            bars.check(lowest > 0 and highest <= 1.5, f"{case}: possible heights")
            bars.check(ours.rmse <= 1.03 * rival, f"{case}: RMSE against Michaelis-Menten")
            bars.check(overall >= 92, f"{case}: coverage")
            bars.check(fifth >= 90, f"{case}: coverage in the thickest fifth")
            bars.check(beyond >= 90, f"{case}: coverage beyond the thickest measured tree")
            figures = [ours.rmse, rival, ours.ratio, overall, fifth, beyond, lowest, highest]
            rows.append([starred(name), size, *figures])
    errors = ["RMSE (m)", "Michaelis-Menten", "stated / true"]
    coverages = ["coverage %", "thickest fifth", "beyond the thickest"]
    print_table(["Stand", "n", *errors, *coverages, "lowest (m)", "highest / tallest"], rows)


def volume_cases() -> Iterator[tuple[str, str, Survey]]:
    """Volumes with a form factor of 0.45, and simulated estimates of them that are 20 % off."""
    for name, stand in stands():
        stand = stand.subset((stand.marks > 0) & (stand.proxies[:, 0] > 0))
        volumes = 0.45 * np.pi * (stand.proxies[:, 0] / 200) ** 2 * stand.marks
        estimates = volumes * np.random.default_rng(2).lognormal(0, 0.2, len(stand))
        yield name, "diameter", stand.replace(marks=1000 * volumes)
        yield name, "estimate", stand.replace(marks=1000 * volumes, proxies=1000 * estimates)


def volumes(bars: Bars) -> None:
    rows = []
    for name, proxy, census in volume_cases():
        for size in (10, 30):
            draw = simple(len(census), size)
            ours = predict_rest(census, draw)
            rival = rival_rmse(census, draw, log_log)
            case = f"{name}, volume from {proxy}, n = {size}"
            bars.hold(f"{case}: RMSE over a power law's", ours.rmse / rival, most=1.1)
            bars.check(ours.levelled.mean() <= 0.2, f"{case}: seldom taken for a height")
            bars.check(ours.coverage() >= 92, f"{case}: coverage")
            figures = [ours.rmse, rival, ours.ratio, ours.coverage(), int(ours.levelled.sum())]
            rows.append([starred(name), proxy, size, *figures])
    headers = ["RMSE (dm³)", "power law", "stated / true", "coverage %", "taken for heights"]
    print_table(["Stand", "Volume from", "n", *headers], rows)


def main() -> int:
    bars = Bars(KNOWN)
    heights(bars)
    volumes(bars)
    return bars.verdict()


if __name__ == "__main__":
    sys.exit(main())
