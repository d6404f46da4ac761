"""`isopleth:trends` tests each site's results for a rise or a fall."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from ..core.cartography.styles import trend_style
from ..core.jobs.inputs.labelling import LabelOptions
from ..core.jobs.trending import TREND_OPTIONS, TrendOptions, run_trends
from ..core.runtime.options import Option
from ..core.tables.values import ValueOptions
from .layers.appearance import Appearance
from .layers.results import Result
from .layers.sinks import Outputs
from .parts.algorithm import SAMPLES, Algorithm
from .parts.parameters import Parameter, layer_output
from .parts.qt import tr
from .parts.run import Run
from .parts.sampling import date_parameter, sample_parameters


class TrendsAlgorithm(Algorithm):
    key = "trends"
    title = "Trends at each site"
    section = SAMPLES
    page = "time"
    keywords = "mann-kendall, theil-sen, sen's slope, time series, monitoring wells, groundwater, rising, falling"
    guide = (
        "Says whether each site's results are rising or falling, by Mann-Kendall's test, and how fast, by the "
        "Theil-Sen slope.",
        "Choose it for sites that were sampled on several dates, with a point for each site and date. Non-detects "
        "count for what is known of them, so a detection limit that falls over the years is no trend.",
    )

    def inputs(self) -> Iterable[Parameter]:
        samples, field, *rest = sample_parameters()
        field.setDescription(tr("Field to test"))
        return (samples, field, date_parameter(), *rest)

    def options(self) -> Iterable[Option]:
        return [each for kind in TREND_OPTIONS for each in kind.declared()]

    def outputs(self) -> Iterable[Parameter]:
        yield layer_output("Trends", "A point for each site: rising, falling, no trend, or too few results.")

    def execute(self, run: Run) -> Mapping[str, object]:
        features, reading = run.required_features("INPUT"), run.options(ValueOptions)
        with Outputs(run, [features.path]) as outputs:
            sink, layer = outputs.sink(), features.points(reading)
            testing, labelling = run.options(TrendOptions), run.options(LabelOptions)
            found = run_trends(layer, run.text("FIELD") or "", testing, labelling, reading)
            name, style = tr("{field}: trends").format(field=found.field), trend_style(named="site" in found.columns)
            look = Appearance.of_columns(name, found.columns, found.unit, None, style)
            sink.write(Result.points(found.columns, layer.crs), look)
        return outputs.written
