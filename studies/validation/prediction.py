"""Whether the stated errors are the true ones: repeated samples from fully measured stands."""

from __future__ import annotations

import sys
from dataclasses import dataclass

import numpy as np

from designmap.core.prediction import ErrorEstimator, Function, Method, Sample, fit_map
from designmap.core.sampling import Design, Poisson, SimpleRandom
from designmap.core.study import Pattern, Surface, simulate_population
from tools.reporting import Bars, print_table

from .stands import MARKS, Stand, has_stand, read_stand

REPLICATES = 300
SIZES = {"fennoscandia_spruce": (30, 200), "longleaf": (30, 60), "bartlett_plots": (30, 100)}
PUBLISHED = Method(Function.INVERSE_DISTANCE, error=ErrorEstimator.NEAREST_NEIGHBOUR)
MEAN = Method(Function.SAMPLE_MEAN, error=ErrorEstimator.NEAREST_NEIGHBOUR)


@dataclass
class Outcome:
    """Replicates × points, NaN where a point was in the sample."""

    squared_errors: np.ndarray
    stated_mse: np.ndarray
    covered: np.ndarray

    @property
    def rmse(self) -> float:
        return float(np.sqrt(np.nanmean(self.squared_errors)))

    @property
    def ratio(self) -> float:
        return float(np.sqrt(np.nanmean(self.stated_mse))) / self.rmse

    @property
    def coverage(self) -> float:
        return 100 * float(np.nanmean(self.covered))

    @property
    def correlation(self) -> float:
        """Between each point's mean stated RMSE and its true RMSE."""
        true = np.sqrt(np.nanmean(self.squared_errors, axis=0))
        return float(np.corrcoef(np.nanmean(np.sqrt(self.stated_mse), axis=0), true)[0, 1])


def survey(stand: Stand, design: Design, method: Method, proxy: bool = False) -> Outcome:
    """Every method sees the same samples."""
    samples = design.draw_many(np.random.default_rng(1), REPLICATES).T
    proxies = np.reshape(stand.diameters, (-1, 1)) if proxy else np.empty((len(stand.xy), 0))
    outcome = np.full((3, *samples.shape), np.nan)
    for replicate, drawn in enumerate(samples):
        known = (stand.xy, stand.marks, design.probabilities, proxies)
        fitted = fit_map(Sample(*(column[drawn] for column in known)), method)
        result, truth = fitted.predict(stand.xy[~drawn], proxies[~drawn]), stand.marks[~drawn]
        covered = (result.low <= truth) & (truth <= result.high)
        outcome[:, replicate, ~drawn] = (result.value - truth) ** 2, result.rmse**2, covered
    return Outcome(*outcome)


def check_stand(stand: Stand, design: Design, bars: Bars) -> list[list[object]]:
    simple = not design.needs_probabilities
    case = [stand.name, "simple" if simple else "3P", design.size]
    name = " ".join(map(str, case))
    published, mean = survey(stand, design, PUBLISHED), survey(stand, design, MEAN)
    outcomes = {"none": survey(stand, design, Method())}
    slack = 1.05 if simple else 1.10
    bars.check(outcomes["none"].rmse <= slack * min(published.rmse, mean.rmse), f"{name}: error")
    if stand.diameters is not None and MARKS[stand.name] != "dbh_cm":
        outcomes["diameter"] = survey(stand, design, Method(), proxy=True)
        bars.check(
            outcomes["diameter"].rmse <= 0.45 * published.rmse, f"{name}: gain from diameter"
        )
    low, high, least = (0.9, 1.15, 92) if simple else (0.85, 1.2, 90)
    rows = []
    for proxy, ours in outcomes.items():
        bars.check(low <= ours.ratio <= high, f"{name}, proxy {proxy}: stated over true RMSE")
        bars.check(least <= ours.coverage <= 98, f"{name}, proxy {proxy}: coverage")
        peers = [mean.rmse, published.rmse, published.ratio, published.coverage]
        shown = peers if proxy == "none" else [""] * len(peers)
        rows.append([*case, proxy, ours.rmse, ours.ratio, ours.coverage, *shown])
    return rows


def real_stands(bars: Bars) -> None:
    rows = []
    for stand in map(read_stand, filter(has_stand, MARKS)):
        for size in SIZES.get(stand.name, (30,)):
            rows += check_stand(stand, SimpleRandom(size).fit(stand.xy), bars)
            if stand.diameters is not None:
                # A sapling below breast height has diameter 0, but needs a chance too.
                measure = stand.diameters + (stand.diameters.min() == 0)
                rows += check_stand(stand, Poisson(size).fit(stand.xy, measure), bars)
    case = ["Data", "Design", "n", "Proxy"]
    ours = ["Default: RMSE", "stated / true", "coverage %"]
    print_table(
        [*case, *ours, "Mean: RMSE", "Published: RMSE", "stated / true", "coverage %"], rows
    )


def smooth_surfaces(bars: Bars) -> None:
    rows = []
    for surface in (Surface.F1, Surface.F2):
        population = simulate_population(1000, Pattern.RANDOM, surface, np.random.default_rng(1))
        stand = Stand(surface.name, population.xy, population.marks, None)
        for size in (30, 100):
            design, name = SimpleRandom(size).fit(stand.xy), f"{surface.name} {size}"
            ours, published = survey(stand, design, Method()), survey(stand, design, PUBLISHED)
            bars.check(ours.rmse <= published.rmse, f"{name}: error")
            bars.check(ours.correlation >= 0.7, f"{name}: correlation with the true RMSE")
            figures = [(o.rmse, o.ratio, o.coverage, o.correlation) for o in (ours, published)]
            rows.append([surface.name, size, *figures[0], *figures[1]])
    each = ["stated / true", "coverage %", "correlation"]
    print_table(["Surface", "n", "Default: RMSE", *each, "Published: RMSE", *each], rows)


def main() -> int:
    bars = Bars()
    real_stands(bars)
    smooth_surfaces(bars)
    return bars.verdict()


if __name__ == "__main__":
    sys.exit(main())
