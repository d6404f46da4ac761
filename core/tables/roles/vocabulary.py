"""The usual names of columns, the likeliest first, as `layers.bare` writes them."""

from ...data.layers import bare


def _names(words: str) -> tuple[str, ...]:
    return tuple(map(bare, words.split()))


def _pairs(words: str) -> tuple[tuple[str, str], ...]:
    return tuple((pair.split("/")[0], pair.split("/")[1]) for pair in words.split())


PLANE_PAIRS = _pairs(
    "x/y easting/northing eastings/northings east/north rechtswert/hochwert ostwert/nordwert rechts/hoch "
    "rw/hw ost/nord øst/nord est/nord este/norte leste/norte oost/noord ostlig/nordlig abscisse/ordonnee "
    "восток/север 东坐标/北坐标 e/n"
)
LONGITUDES = _names(
    "longitude lon long lng longitud longitudine laengengrad langengrad lengtegraad "
    "dlugosc długosc долгота довгота boylam 东经 经度 經度 経度 경도"
)
LATITUDES = _names(
    "latitude lat latitud latitudine breitengrad breedtegraad szerokosc широта enlem 北纬 纬度 緯度 위도"
)
WKT_NAMES = _names("wkt geometry geom thegeom wktgeom geometrie shape")
COORDINATE_NAMES = frozenset((*(name for pair in PLANE_PAIRS for name in pair), *LONGITUDES, *LATITUDES))

SITE_NAMES = _names(
    "site siteid sitename sitecode siteno location locationid locationname locationcode locid sysloccode "
    "monitoringlocationidentifier well wellname wellid station stationid stationname stationcode borehole "
    "boreholeid boring point pointid samplepoint samplingpoint samplelocation messstelle standort meetpunt "
    "locatie sitio estacion punto pozo sample sampleid samplename sampleno probe monster echantillon muestra "
    "id name code 编号 点位 样品编号 проба точка скважина"
)
ANALYTE_NAMES = _names(
    "analyte analytename constituent parameter parametername determinand determinant chemical chemicalname "
    "characteristicname compound substance contaminant pollutant element stoff stof parametre parametro "
    "analito param variable 项目 指标 показатель"
)
RESULT_NAMES = _names(
    "result results resultvalue resultmeasurevalue reportresultvalue resultnumeric concentration conc value "
    "measurement messwert ergebnis wert waarde resultaat resultat valeur resultado valor "
    "结果 浓度 результат значение"
)
UNIT_NAMES = _names(
    "unit units resultunit resultunits reportresultunit resultmeasuremeasureunitcode uom unitofmeasure "
    "einheit eenheid unite unidad unidades unidade"
)
DATE_NAMES = _names(
    "sampledate samplingdate datesampled sampled sampledatetime collectiondate datecollected "
    "activitystartdate date datetime probenahmedatum datum fecha dateprelevement timestamp 日期 дата"
)
FOREIGN_WORDS = _names(
    "经度 纬度 坐标 编号 点位 采样 样品 浓度 日期 深度 未检出 經度 緯度 座標 編號 採樣 濃度 "
    "経度 地点 測定 不検出 경도 위도 지점 농도 "
    "долгота широта довгота координат проба пробы точка скважин номер дата глубин результат концентрац свинец мг "
    "μήκος πλάτος δείγμα θέση długość szerokość próbka głębokość stężenie šířka měření"
)
"""Words that show a file to be read in the right code page."""
