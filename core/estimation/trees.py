"""The total of a list of trees, from its measured sample."""

from __future__ import annotations

import numpy as np

from ..arrays import Flags, Floats, Labels
from ..errors import InputError
from ..language import tr
from ..progress import Progress, silent
from ..sampling import CorrelatedPoisson, DoublyBalanced, Grts, LocalPivotal, Poisson
from . import variance
from .cruise import Cruise, Frame, column
from .estimators import Estimator, Expansion, Ratio, Regression
from .totals import Estimate, Tally, Totals, thin_domains

_SPREAD = (LocalPivotal, DoublyBalanced, CorrelatedPoisson, Grts)
_TREES_A_COEFFICIENT = 10  # with fewer, the regression estimator is not chosen automatically


def estimate_total(
    cruise: Cruise,
    estimator: Estimator = Estimator.AUTOMATIC,
    confidence: float = 95,
    progress: Progress = silent,
) -> Totals:
    """The total and the mean of the marks, with the variance that suits the design.

    Automatic takes the adjusted estimator for 3P, the regression estimator when there are proxies
    and ten measured trees for each coefficient, and otherwise Horvitz-Thompson. Trees that were
    sure to be selected count as they are. `confidence` is in percent.
    """
    frame = Frame(cruise)
    sure = frame.pi >= 1
    if sure.all() and sure.sum() < (frame.size or 0):
        raise InputError(
            tr("Only sure-to-measure trees were measured, so none speaks for the rest."),
            tr("Check the probabilities, or draw a larger sample."),
        )
    proxies = _Proxies(cruise, frame)
    estimator = Estimator(estimator) or _choose(frame, proxies)
    spread = _variance(cruise, frame, ~sure)
    values, known = frame.marks[frame.measured], 0.0
    tally = Tally(values, sure, _expansion(estimator, frame, proxies), spread, confidence)
    if estimator is Estimator.DIFFERENCE:
        proxy, known = proxies.single(estimator)
        values = values - proxy
    whole = tally.estimate(values, np.ones(len(values), dtype=bool), frame.size, known)
    domains: dict[object, Estimate] = {}
    if cruise.domains is not None:
        labels = column(cruise.domains, frame.rows, tr("domains"), None)
        if estimator is Estimator.DIFFERENCE:
            domains = _differences_by_domain(tally, values, labels, frame, proxies, progress)
        else:
            domains = tally.by_domain(values, labels, frame.measured, progress)
    adjusted = estimator is Estimator.RATIO and frame.design is Poisson
    return Totals(
        whole=whole,
        domains=domains,
        estimator=estimator,
        method=tr("adjusted 3P (ratio) estimator") if adjusted else estimator.describe(),
        variance=spread.name if spread else tr("none"),
        confidence=confidence,
        extent=frame.size or float(tally.weights.sum()),
        warnings=frame.warnings + thin_domains(domains),
        extent_known=frame.size is not None,
        sure=int(sure.sum()),
    )


class _Proxies:
    """The proxies of all rows and their totals. Without any, the probabilities serve as one."""

    def __init__(self, cruise: Cruise, frame: Frame) -> None:
        self._frame = frame
        given = np.empty((frame.rows, 0)) if cruise.proxies is None else cruise.proxies
        self.values: Floats = column(given, frame.rows, tr("proxies")).reshape(frame.rows, -1)
        self.count = self.values.shape[1]
        self.totals: Floats | None = self.values.sum(axis=0) if frame.complete else None
        if cruise.proxy_totals is not None:
            self.totals = np.atleast_1d(np.asarray(cruise.proxy_totals, dtype=float))
            if self.totals.shape != (self.count,):
                raise InputError(
                    tr("There are {0} proxies but {1} proxy totals.").format(
                        self.count, self.totals.size
                    ),
                    tr("Give one total for each proxy."),
                )

    def sampled(self, estimator: Estimator) -> tuple[Floats, Floats]:
        """The proxies of the measured trees, and their totals over the population."""
        if self.count == 0:
            raise InputError(
                tr("The {0} needs a proxy.").format(estimator.describe()),
                tr("Give a variable that is known for every tree, or choose another estimator."),
            )
        if self.totals is None:
            raise InputError(
                tr("The {0} needs the proxy's total over the stand.").format(estimator.describe()),
                tr("Give the list of all trees, or that total."),
            )
        values = self.values[self._frame.measured]
        if not (np.isfinite(values).all() and np.isfinite(self.totals).all()):
            raise InputError(
                tr("The proxy is missing for some trees."),
                tr("Fill it in, or leave the proxy out."),
            )
        return values, self.totals

    def single(self, estimator: Estimator) -> tuple[Floats, float]:
        """The same for the estimators that take one proxy."""
        if self.count == 0 and estimator is Estimator.RATIO and (size := self.size_measure()):
            return size
        values, totals = self.sampled(estimator)
        if self.count > 1:
            raise InputError(
                tr("The {0} takes one proxy, not {1}.").format(estimator.describe(), self.count),
                tr("Choose one, or use the regression estimator."),
            )
        return values[:, 0], float(totals[0])

    def size_measure(self) -> tuple[Floats, float] | None:
        """The probabilities as a proxy, if their total over the population is known."""
        frame, pi = self._frame, self._frame.listed_pi
        if pi is None:
            return None
        if frame.complete and np.isfinite(pi).all():
            return pi[frame.measured], float(pi.sum())
        if frame.size and np.nanmin(pi) == np.nanmax(pi):
            return np.ones(len(frame.pi)), frame.size
        return None


def _choose(frame: Frame, proxies: _Proxies) -> Estimator:
    usable = proxies.count if proxies.totals is not None else 0
    enough = (frame.pi < 1).sum() >= _TREES_A_COEFFICIENT * (proxies.count + 1)
    if frame.design is Poisson and (usable == 1 or (not proxies.count and proxies.size_measure())):
        return Estimator.RATIO
    if usable and enough and frame.size:
        return Estimator.REGRESSION
    if usable and frame.size:
        frame.warnings.append(
            tr(
                "The proxy is not used: a regression needs about {0} measured trees to be "
                "trusted. You can still choose an estimator that uses it."
            ).format(_TREES_A_COEFFICIENT * (proxies.count + 1))
        )
    elif proxies.count:
        frame.warnings.append(
            tr(
                "The proxy is not used, because these rows are not the whole stand. Give the "
                "list of all trees, or the population size and the proxy's total."
            )
        )
    if frame.design is Poisson:
        frame.warnings.append(
            tr(
                "The 3P total is not adjusted for the sample size that came out, so it is far "
                "less precise than it could be. Give the list of all trees with their "
                "probabilities, or the cruiser's estimates as the only proxy and their total."
            )
        )
    return Estimator.HORVITZ_THOMPSON


def _expansion(estimator: Estimator, frame: Frame, proxies: _Proxies) -> Expansion:
    """The estimator for the part of the population that was left to chance."""
    sure = frame.pi >= 1
    pi = frame.pi[~sure]
    if estimator is Estimator.RATIO and len(pi):
        proxy, total = proxies.single(estimator)
        return Ratio(pi, proxy[~sure], total - proxy[sure].sum())
    if estimator is Estimator.REGRESSION and len(pi):
        values, totals = proxies.sampled(estimator)
        if frame.size is None:
            raise InputError(
                tr("The regression estimator needs the number of trees in the stand."),
                tr("Give the population size."),
            )
        rest = totals - values[sure].sum(axis=0)
        return Regression(pi, values[~sure], rest, frame.size - int(sure.sum()))
    return Expansion(pi)


def _variance(cruise: Cruise, frame: Frame, chance: Flags) -> variance.Variance | None:
    if chance.sum() < 2:
        if chance.any():
            frame.warnings.append(
                tr("Only one measured tree was left to chance, so there is no sampling error.")
            )
        return None
    if frame.design is Poisson:
        return variance.independent_selections(frame.pi[chance])
    if frame.design in _SPREAD:
        given = np.full((frame.rows, 2), np.nan) if cruise.xy is None else cruise.xy
        xy = column(given, frame.rows, tr("positions"))[frame.measured][chance]
        if np.isfinite(xy).all():
            return variance.local(xy)
        frame.warnings.append(
            tr("Some measured trees have no position, so the error takes no credit for the spread.")
        )
    return variance.fixed_size(frame.pi[chance], frame.strata[chance])


def _differences_by_domain(
    tally: Tally,
    differences: Floats,
    labels: Labels,
    frame: Frame,
    proxies: _Proxies,
    progress: Progress,
) -> dict[object, Estimate]:
    """Each domain's own sum of the proxy, plus its expanded differences."""
    if not (frame.complete and np.isfinite(proxies.values).all()) or "" in labels.tolist():
        raise InputError(
            tr("The difference estimator needs the domain and the proxy of every tree."),
            tr("Give the list of all trees, or choose the ratio or the regression estimator."),
        )
    names, codes, counts = np.unique(labels, return_inverse=True, return_counts=True)
    sums = np.bincount(codes, proxies.values[:, 0])
    estimates = {}
    for code, name in enumerate(names.tolist()):
        progress(code / len(names))
        members = codes[frame.measured] == code
        estimates[name] = tally.estimate(differences, members, int(counts[code]), float(sums[code]))
    return estimates
