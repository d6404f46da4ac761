"""The usual names of columns, the likeliest first, as `layers.bare` writes them."""


def _names(words: str) -> tuple[str, ...]:
    return tuple(words.split())


def _pairs(words: str) -> tuple[tuple[str, str], ...]:
    return tuple((pair.split("/")[0], pair.split("/")[1]) for pair in words.split())


PLANE_PAIRS = _pairs(
    "x/y easting/northing eastings/northings east/north rechtswert/hochwert ostwert/nordwert rechts/hoch "
    "rw/hw ost/nord est/nord este/norte leste/norte oost/noord ostlig/nordlig abscisse/ordonnee e/n"
)
LONGITUDES = _names("longitude lon long lng longitud longitudine laengengrad langengrad lengtegraad долгота 经度")
LATITUDES = _names("latitude lat latitud latitudine breitengrad breedtegraad широта 纬度")
WKT_NAMES = _names("wkt geometry geom thegeom wktgeom geometrie shape")
COORDINATE_NAMES = frozenset((*(name for pair in PLANE_PAIRS for name in pair), *LONGITUDES, *LATITUDES))

SITE_NAMES = _names(
    "site siteid sitename sitecode siteno location locationid locationname locationcode locid sysloccode "
    "monitoringlocationidentifier well wellname wellid station stationid stationname stationcode borehole "
    "boreholeid boring point pointid samplepoint samplingpoint samplelocation messstelle standort meetpunt "
    "locatie sitio estacion punto pozo sample sampleid samplename sampleno probe monster echantillon muestra "
    "id name code"
)
ANALYTE_NAMES = _names(
    "analyte analytename constituent parameter parametername determinand determinant chemical chemicalname "
    "characteristicname compound substance contaminant pollutant element stoff stof parametre parametro "
    "analito param variable"
)
RESULT_NAMES = _names(
    "result results resultvalue resultmeasurevalue reportresultvalue resultnumeric concentration conc value "
    "measurement messwert ergebnis wert waarde resultaat resultat valeur resultado valor"
)
UNIT_NAMES = _names(
    "unit units resultunit resultunits reportresultunit resultmeasuremeasureunitcode uom unitofmeasure "
    "einheit eenheid unite unidad unidades unidade"
)
DATE_NAMES = _names(
    "sampledate samplingdate datesampled sampled sampledatetime collectiondate datecollected "
    "activitystartdate date datetime probenahmedatum datum fecha dateprelevement timestamp"
)
