"""The method block: the distance function, the error estimator and their settings."""

from __future__ import annotations

from typing import Any

from ...core.language import tr
from ...core.prediction import ErrorEstimator, Method
from ...core.prediction.method import FUNCTIONS, TRENDS
from ...core.prediction.trend.growth import TELLING_PROXIES
from . import parameters as p
from .meaning import decision
from .run import Run


def method_parameters() -> list[Any]:
    """The parameters that `read_method` reads."""
    return [*_function_parameters(), _error_parameter(), *_advanced_parameters()]


def read_method(run: Run) -> Method:
    """The method that the user set. Warns of a power or bandwidth that has no effect."""
    method = Method(
        run.choice("FUNCTION"),
        run.number("POWER"),
        run.number("BANDWIDTH"),
        ErrorEstimator(run.choice("ERROR")),
        run.integer("NEIGHBOURS"),
        run.number("MAX_DISTANCE"),
        run.number("CONFIDENCE"),
        run.choice("PROXY_MODEL"),
        **what_is_known(run),
    )
    effective = method.family.tuned_by if method.family else ()
    for name in ("power", "bandwidth"):
        changed = getattr(method, name) not in (0, getattr(Method, name))
        if changed and name not in effective:
            run.warn_no_effect(name.upper(), "FUNCTION")
    return method


def quantity_parameter() -> Any:
    """`QUANTITY`, which `Run.variable` reads."""
    return p.choice(
        "QUANTITY",
        tr("The measured value is"),
        tr(
            "Only a tree's height levels off as the predictor grows. Automatic goes by what the "
            "layer records, then by the field's name, and last by the values. The log says which."
        ),
        [
            tr("Automatic"),
            tr("A tree's height"),
            tr("A tree's volume or mass"),
            tr("A value per area"),
            tr("Anything else"),
        ],
        advanced=True,
    )


def what_is_known(run: Run) -> dict[str, Any]:
    """The arguments of `Method` that say what the mark and the proxies are."""
    fields = run.fields("PROXY")
    known = {"mark": run.variable(run.text("MARK")), "diameters": bool(fields)}  # or only rasters
    if telling := [each for each in map(run.variable, fields) if each.kind in TELLING_PROXIES]:
        proxy = min(telling, key=lambda each: TELLING_PROXIES.index(each.kind))
        run.log.info(decision(proxy))
        known["proxy"] = proxy.kind
    return known


def _function_parameters() -> list[Any]:
    functions = [tr("Automatic (recommended)"), *(family.label() for family in FUNCTIONS)]
    return [
        p.choice(
            "FUNCTION",
            tr("Distance function"),
            tr(
                "How much a measured point counts at a distance. Automatic takes the design-based "
                "function that best predicts each measured point from the others. Inverse "
                "distance with power 3 is the published method."
            ),
            functions,
        ),
        p.number(
            "POWER",
            tr("Power, for inverse distance (0 = choose for me)"),
            tr(
                "The higher, the more the nearest points count; 3 to 4 is recommended, and 0 "
                "chooses by cross-validation. Above 2, the map is proved to approach a continuous "
                "value as a simple, stratified or 3P sample grows dense. For well-spread designs "
                "that is presumed."
            ),
            3,
        ),
        p.number(
            "BANDWIDTH",
            tr("Bandwidth, for the Gaussian kernel (0 = choose for me)"),
            tr(
                "The distance at which a point's weight has fallen to 61 %, in layer units "
                "(metres for a layer in degrees). 0 chooses by cross-validation."
            ),
            0,
        ),
    ]


def _error_parameter() -> Any:
    return p.choice(
        "ERROR",
        tr("Error (RMSE) estimator"),
        tr(
            "Cross-validated uses the errors made in predicting the measured points. Nearest "
            "neighbour is the published estimator; on real trees it states about half the error."
        ),
        [tr("Cross-validated (recommended)"), tr("Nearest neighbour (Fattorini et al. 2019)")],
    )


def _advanced_parameters() -> list[Any]:
    return [
        p.number(
            "NEIGHBOURS",
            tr("Nearest measured points to use (0 = all)"),
            tr("Use only this many measured points for each prediction. Not needed for speed."),
            0,
            whole=True,
            advanced=True,
        ),
        p.number(
            "MAX_DISTANCE",
            tr("Greatest distance from a measured point (0 = no limit)"),
            tr(
                "Places farther than this from every measured point get no prediction. "
                "In layer units (metres for a layer in degrees)."
            ),
            0,
            advanced=True,
        ),
        p.confidence(),
        p.choice(
            "PROXY_MODEL",
            tr("Model for the predictors"),
            tr(
                "How the predictor becomes a first estimate, which position then corrects. The "
                "height-diameter curve levels off, and the power curve goes on rising. Proxy is "
                "the papers' word for a predictor: use it as it is for a cruiser's estimate of the "
                "value itself. Any units will do."
            ),
            [tr("Automatic"), *(kind.label() for kind in TRENDS)],
            advanced=True,
        ),
    ]
