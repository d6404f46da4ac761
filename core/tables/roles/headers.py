"""What a column's name suggests. A name is judged by its words, so that no list has to hold it whole."""

from __future__ import annotations

import re
import unicodedata
from functools import lru_cache

from ...data.layers import bare
from ..cells.units import name_and_unit

_BREAK = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})|[\W_]+")


@lru_cache(maxsize=50_000)
def words_of(name: str) -> str:
    """`ResultMeasure/UnitCode` gives `result measure unit code`."""
    plain = "".join(each for each in unicodedata.normalize("NFKD", name) if not unicodedata.combining(each))
    return " ".join(filter(None, _BREAK.split(plain))).casefold()


class Hint:
    """`words` count where they stand alone in a name, and `stems` anywhere in it. So do Chinese words."""

    def __init__(self, words: str, stems: str = "") -> None:
        alone = "|".join(words.split())
        anywhere = [*stems.split(), *re.findall(r"[\u4e00-\u9fff]+", words)]
        self._pattern = re.compile("|".join([rf"\b(?:{alone})\d*\b", *anywhere]).replace("_", " ?"))

    def __call__(self, name: str) -> bool:
        return bool(self._pattern.search(words_of(name_and_unit(name)[0])))

    def removed_from(self, name: str) -> str:
        """The words of a name that are left without these."""
        return " ".join(self._pattern.sub(" ", words_of(name)).split())


def rank(name: str, usual: tuple[str, ...]) -> int:
    """A name's place among the `usual` ones, or else the place after the last."""
    return usual.index(bare(name)) if bare(name) in usual else len(usual)


SITE = Hint(
    "site loc loca locid well point hole bore pit monitor sensor 点位 站点 监测点",
    "location station borehole samplingpoint messstelle standort meetpunt locatie estacion",
)
SAMPLE = Hint("samp probe monster muestra echantillon activity 样品 样点", "sample")
IDENTIFIER = Hint(
    "id ids uid guid fid objectid oid no nr num number code cd key ref notation fips huc zip postcode geoid cas",
    "identifier",
)
ANALYTE = Hint(
    "test assay param parm pcode chem element stoff stof variable species property 项目 指标",
    "analyt constituent paramet determinan chemical characteristic compound substan contaminant pollutant polluant",
)
RESULT = Hint(
    "value val va conc measure measurement reading amount mean wert waarde valeur valore? 结果 浓度",
    "result concentra messwert ergebnis waarde",
)
SURELY_RESULT = Hint("conc mean", "result concentra messwert ergebnis")
UNIT = Hint("units? uom einheit eenheid unite unidad(?:es|e)? 单位")
LIMIT = Hint(
    "lo[dqr] m?dl m?rl [pe]ql ql md[ac] rdl idl nwg lq 检出限 検出下限 定量下限",
    "detect\\w*_(?:quant\\w*_)?lim quant\\w*_lim report\\w*_l(?:im|ev) rpt_lev limit_of_(?:det|quant|rep) det_lim "
    "(?:bestimmungs|nachweis)grenze detectiegrens rapportagegrens limite_(?:d[ei]_)?(?:det|quant|cuant|rile) "
    "detectable \\blab_limit \\bnd_(?:value|level)",
)
REPORTING = Hint("m?rl lo[qr] [pe]ql rdl", "report quanti bestimmung")
QUALIFIER = Hint("q qual flags? prefix sign symbol operator op remark rmk teken letter lt", "qualifier vorzeichen")
CONDITION = Hint("cens? nd bdl", "censor detect")
CENSORED = Hint("cens? nd bdl lt below", "censor non_detect not_detect undetect less_than")
FRACTION = Hint("filtered filtration t_d", "fraction fraktion dissolved")
MEDIUM = Hint("media medium matrix matrice matrx", "sampled_material comparti?ment")
BASIS = Hint("basis", "speciation statistic ^weight$")
SAMPLE_TYPE = Hint("qa qc qaqc sacode", "samp\\w*_(?:type|class|purpose) activity_type result_type probenart")
VALIDITY = Hint("status accepted usable use ok", "valid(?!at) reportable")
INVALIDITY = Hint("invalid rejected reject excluded? omit")
QUALITY_CONTROL = Hint("qa qc qaqc dq", "data_quality quality_(?:control|check|flag|code)")
KIND = Hint("type kind class category tipo typ art soort")
FLAG = Hint("flags? qualifiers? qa qc qaqc valid validity cens? censored", "^(?:data_)?quality$ quality_(?:flag|code)")
INDEX = Hint("aqi index")
DILUTION = Hint("df dil", "dilut verdunn")
COUNT = Hint("num number count")
AREA = Hint("state county country district province region")
DATE = Hint("dt utc day when sampled collected period fecha data 日期 时间", "date datum timestamp time")
TIME = Hint("tm hour uhrzeit zeit heure hora", "time")
SAMPLING = Hint("start begin from utc", "sampl collect activity probenahme prelevement phenomenon")
NOT_SAMPLING = Hint(
    "end to lab zone", "analy[sz] prep receiv report updat modif chang creat extract drill install leach issue load"
)
DEPTH = Hint("dpth interval profundidade? 深度", "depth tiefe diepte profondeur")
TOP = Hint("top from upper start begin min von van sbd")
BOTTOM = Hint("bottom bot base to lower end max bis tot sed")
NOT_SAMPLE_DEPTH = Hint(
    "well hole total final secchi bedrock casing table water_depth to_water to_groundwater reference", "screen"
)
REMARK = Hint("notes?", "comment descri bemerkung")
PERIOD = Hint(
    "year yr month week day hour quarter season round event campaign cruise survey visit jahr",
    r"(?<!li)date \btime time\b",
)
UNCERTAINTY = Hint("sd std stdev se sigma err error delta", "uncertain precision accuracy deviation bias")
DESCRIPTIVE = Hint(
    "lab method org url uri by note notes name label zone datum crs epsg batch sdg agency source dup rep mobile",
    "comment laborator organi[sz] provider project equipment instrument descri definition compliance purpose dilution "
    "replicate duplicate analy[sz] prep hydrolog sampler organic limit_type value_type",
)
"""Columns that say who measured and how, but do not change what a result means."""
