"""What all algorithms share: their entry in the toolbox, and the session in which they run."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Optional, cast

from qgis.core import QgsProcessingAlgorithm, QgsProcessingContext, QgsProcessingException, QgsProcessingFeedback
from qgis.PyQt.QtGui import QIcon

from ...core.jobs.outputs.staging import viewed_in
from ...core.runtime.errors import CancelledError, InputError
from ...core.runtime.journal import Entry, hiding_flags, without_flags
from ...core.runtime.options import Option
from ...core.runtime.session import session
from ...core.tables.options import ValueOptions
from ..layers.loaded import LoadedLayers
from .manual import manual_url
from .parameters import Parameter, of_options
from .qt import icon, icon_path, tr
from .run import Run


@dataclass(frozen=True)
class Group:
    """The id also names the icon. The toolbox sorts groups by title."""

    id: str
    title: str


MAPS = Group("maps", "Create maps")
DECISIONS = Group("decisions", "Decide from a map")
SAMPLES = Group("samples", "Prepare and explore samples")
METHODS = Group("methods", "Specific methods")
_ADVANCED = (
    ("QUANTILES", "LEVELS", "CONFIDENCE"),
    ("EXTENT", "TARGET_CRS", "LIKE", "CELL_SIZE"),
    ("SITE_FIELD", "UNIT", *(each.name.upper() for each in ValueOptions.declared())),
    ("FOLDS", "FOLD_LAYOUT", "LEAVE_OUT"),
    ("SEED", "WORKERS"),
)
"""The shared advanced parameters, which follow an algorithm's own: results, grid, reading, validation, computing."""
_TAGS = ("isopleth", "geostatistics", "interpolation", "pollution", "contamination")


class _Log:
    def __init__(self, feedback: QgsProcessingFeedback) -> None:
        self._feedback = feedback

    def hear(self, entry: Entry) -> None:
        (self._feedback.pushWarning if entry.warning else self._feedback.pushInfo)(without_flags(entry.text))

    def advance(self, fraction: float) -> None:
        self._feedback.setProgress(100 * fraction)

    def begin(self, step: str) -> None:
        self._feedback.setProgressText(step)

    def cancelled(self) -> bool:
        return bool(self._feedback.isCanceled())


class Algorithm(QgsProcessingAlgorithm):
    key: ClassVar[str]
    """The id, after `isopleth:`."""
    title: ClassVar[str]
    section: ClassVar[Group]
    keywords: ClassVar[str]
    guide: ClassVar[tuple[str, ...]]
    """The paragraphs of the help. The first says what the algorithm does."""
    page: ClassVar[str] = "inputs"
    """The page of the manual that Help opens."""
    _prepared: Optional[Run] = None
    _loaded: Optional[LoadedLayers] = None

    def inputs(self) -> Iterable[Parameter]:
        raise NotImplementedError

    def options(self) -> Iterable[Option]:
        """The core's declarations. Of two with one name, the first counts."""
        raise NotImplementedError

    def outputs(self) -> Iterable[Parameter]:
        raise NotImplementedError

    def execute(self, run: Run) -> Mapping[str, object]:
        """Do the work, off the main thread, and return where each output went."""
        raise NotImplementedError

    def leading(self) -> Collection[str]:
        """The advanced parameters that come first, such as a method's own."""
        return ()

    def helpUrl(self) -> str:  # noqa: N802
        return manual_url(self.page)

    def name(self) -> str:
        return self.key

    def displayName(self) -> str:  # noqa: N802
        return tr(self.title)

    def group(self) -> str:
        return tr(self.section.title)

    def groupId(self) -> str:  # noqa: N802
        return self.section.id

    def tags(self) -> list[str]:
        return [*tr(self.keywords).split(", "), *map(tr, _TAGS)]

    def shortDescription(self) -> str:  # noqa: N802
        return tr(self.guide[0])

    def shortHelpString(self) -> str:  # noqa: N802
        return "\n".join(map(tr, self.guide))

    def icon(self) -> QIcon:
        return icon(self.section.id)

    def svgIconPath(self) -> str:  # noqa: N802
        return icon_path(self.section.id)

    def createInstance(self) -> Algorithm:  # noqa: N802
        return type(self)()

    def initAlgorithm(self, configuration: Optional[dict[str, Any]] = None) -> None:  # noqa: N802
        inputs = {each.name(): each for each in self.inputs()}
        # An option that names a field is better chosen from a list, so an input of its name takes its place.
        options = [each for each in self._distinct_options() if each.name.upper() not in inputs]
        leading = self.leading()

        def rank(parameter: Parameter) -> int:
            if not parameter.flags() & Parameter.Flag.FlagAdvanced:
                return -2
            name = parameter.name()
            return -1 if name in leading else next((n for n, group in enumerate(_ADVANCED, 1) if name in group), 0)

        for parameter in (*sorted((*inputs.values(), *of_options(options)), key=rank), *self.outputs()):
            self.addParameter(parameter)

    def _distinct_options(self) -> Iterable[Option]:
        distinct: dict[str, Option] = {}
        for option in self.options():
            distinct.setdefault(option.name, option)
        return distinct.values()

    def checkParameterValues(self, parameters: dict[str, Any], context: QgsProcessingContext) -> tuple[bool, str]:  # noqa: N802
        """QGIS would say only that a value is incorrect; the core says why."""
        try:
            Run(self, parameters, context).given(self._distinct_options())
        except InputError as error:
            return False, without_flags(str(error))
        return super().checkParameterValues(parameters, context)

    def prepareAlgorithm(self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: Any) -> bool:  # noqa: N802
        self._prepared = Run(self, parameters, context)
        self._prepared.prepare()
        return True

    def postProcessAlgorithm(self, context: QgsProcessingContext, feedback: Any) -> dict[str, str]:  # noqa: N802
        """With an empty answer, QGIS keeps the results of `processAlgorithm`."""
        if self._loaded is not None:
            self._loaded.refresh(context)
        return {}

    def processAlgorithm(  # noqa: N802
        self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: Optional[QgsProcessingFeedback]
    ) -> dict[str, str]:
        log, expected = _Log(feedback or QgsProcessingFeedback()), context.layersToLoadOnCompletion()
        if self._prepared is None:
            self.prepareAlgorithm(parameters, context, feedback)
        # The run holds its inputs open, so the algorithm must not keep it. Its context is now this thread's own.
        run, self._prepared = cast(Run, self._prepared), None
        run.context, self._loaded = context, run.loaded
        try:
            with session(log.hear, log), viewed_in(run.loaded), hiding_flags():
                return run.hand_over(self.execute(run))
        except InputError as error:
            message = without_flags(str(error))
        except CancelledError:
            message = tr("Cancelled. Nothing was written.")
        context.setLayersToLoadOnCompletion(expected)
        raise QgsProcessingException(message)
