"""The files of the model in which an algorithm runs as a step.

QGIS hands a step its own parameters only. The rest shows in the expression context, to which each
model adds a scope for its own parameters, one for itself, one for the step and one for its layers.
"""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from qgis.core import (
    QgsApplication,
    QgsExpression,
    QgsExpressionContext,
    QgsExpressionContextScope,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildParameterSource,
)

from ..read.sources import Place, input_places, layers_of, places_of, text_of

_EARLIER_INPUTS = "designmap_inputs"


class ModelRun:
    """A model at the moment when it starts a step.

    Args:
        scopes: The four scopes that it has added.
        context: The run's context.

    Attributes:
        definition: The model itself. None if it is neither in the toolbox nor names its file.
        parameters: The values of the parameters that `definition` has.
    """

    def __init__(self, scopes: ModelScopes, context: QgsProcessingContext) -> None:
        self._scopes = scopes
        self._context = context
        self.definition = self._find_definition()
        own = QgsExpressionContext()
        own.appendScope(QgsExpressionContextScope(scopes.call))
        self.parameters: dict[str, Any] = {}
        for parameter in self.definition.parameterDefinitions() if self.definition else []:
            value = QgsExpression(f"parameter({QgsExpression.quotedString(parameter.name())})")
            self.parameters[parameter.name()] = value.evaluate(own)

    def layer_values(self) -> list[Any]:
        """Its single layers and those of the steps so far, which QGIS lists with their extents."""
        names = set(self._scopes.layers.variableNames())
        return [self._scopes.layers.variable(name) for name in names if f"{name}_minx" in names]

    def inputs(self) -> list[Place]:
        """What `definition` is given, and what is fixed in its steps."""
        if self.definition is None:
            return []
        places = input_places(self.definition, self.parameters, self._context)
        steps = self.definition.childAlgorithms()
        for name, step in steps.items():
            if step.isActive() and step.algorithm() is not None:
                earlier = [steps[each] for each in self.definition.dependsOnChildAlgorithms(name)]
                handed_on = [value for each in earlier for _, value in _fixed(each, outputs=True)]
                values = {key: value for key, value in _fixed(step) if value not in handed_on}
                places += input_places(step.algorithm(), values, self._context)
        return places

    def _find_definition(self) -> Any:
        model: Any = QgsProcessingModelAlgorithm()
        path = text_of(self._scopes.model.variable("model_path"), self._context)
        if path and Path(path).is_file() and model.fromFile(path):
            return model
        # A copy of a shipped model that a script has opened is in no provider.
        shipped = f"designmap:{self._scopes.model.variable('model_name')}"
        for name in (self._scopes.call.variable("algorithm_id"), shipped):
            model = QgsApplication.processingRegistry().createAlgorithmById(name)
            if isinstance(model, QgsProcessingModelAlgorithm):
                return model
        return None


class ModelScopes(NamedTuple):
    """What a model adds to the expression context for a step, in that order."""

    call: Any
    model: Any
    step: Any
    layers: Any


def enclosing_models(
    algorithm: QgsProcessingAlgorithm, context: QgsProcessingContext
) -> list[ModelRun]:
    """The models that are running the algorithm, from the innermost out."""
    models = []
    step = algorithm.id()
    for scopes in reversed(_model_scopes(context)):
        if scopes.step.variable("algorithm_id") != step:  # left by a model that has ended
            break
        models.append(ModelRun(scopes, context))
        step = scopes.call.variable("algorithm_id")
    return models


def model_inputs(
    models: list[ModelRun], own: list[Place], context: QgsProcessingContext
) -> list[Place]:
    """What the models read, as far as a step can know.

    Args:
        models: The models that are running the step.
        own: The step's inputs, which are noted for later steps.
        context: The run's context.
    """
    places = [place for model in models for place in model.inputs()]
    # The model may have been edited since it was saved.
    layers = layers_of([model.layer_values() for model in models], context)
    places += [place for layer in layers for place in places_of(layer)]
    is_first_use = len(models) == len(_model_scopes(context))
    if is_first_use and any(model.definition is None for model in models):
        # Its lists of layers and its files have no variable, so go by what has been opened.
        store = context.temporaryLayerStore()
        places += [place for layer in store.mapLayers().values() for place in places_of(layer)]
        noted = store.property(_EARLIER_INPUTS) or []
        places += [Place(Path(file), table) for file, table in noted]
        store.setProperty(_EARLIER_INPUTS, [*noted, *([str(file), table] for file, table in own)])
    return places


def _model_scopes(context: QgsProcessingContext) -> list[ModelScopes]:
    """Scopes are told by their variables, since QGIS translates their names."""
    stack = context.expressionContext()
    scopes = [QgsExpressionContextScope(stack.scope(index)) for index in range(stack.scopeCount())]
    return [
        ModelScopes(*four)
        for four in zip(scopes, scopes[1:], scopes[2:], scopes[3:])
        if four[0].hasFunction("parameter") and four[1].hasVariable("model_name")
    ]


def _fixed(step: Any, outputs: bool = False) -> Iterator[tuple[str, Any]]:
    """The values that are written into a step, by parameter: of its inputs, or its `outputs`."""
    fixed = QgsProcessingModelChildParameterSource.fromStaticValue(0).source()
    for name, sources in step.parameterSources().items():
        parameter = step.algorithm() and step.algorithm().parameterDefinition(name)
        values = [source.staticValue() for source in sources if source.source() == fixed]
        if parameter and values and parameter.isDestination() == outputs:
            yield name, values[0] if len(values) == 1 else values
