"""What agencies and labs call their columns.

Patterns match a name's `key`. Each role lists its patterns from the surest to the weakest.
"""

import functools
import re
import unicodedata
from collections.abc import Iterable, Sequence

_BRACKETS = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")
_LETTERS = str.maketrans({"ø": "o", "ł": "l", "æ": "ae", "μ": "u"})


def fold(text: str) -> str:
    """Drop case and accents."""
    parts = unicodedata.normalize("NFKD", text.casefold()).translate(_LETTERS)
    return "".join(part for part in parts if not unicodedata.combining(part))


def squash(text: str) -> str:
    """Keep only letters and digits."""
    return re.sub(r"[\W_]+", "", fold(text))


@functools.lru_cache(maxsize=4096)
def key(name: str) -> str:
    """Reduce a column's name to what identifies it.

    >>> key(" Geogr. Länge (°) ")
    'geogrlange'
    """
    name = name.replace("<", "below").replace(">", "above")
    return squash(_BRACKETS.sub("", name)) or squash(name)


def matching(names: Iterable[str], pattern: str) -> list[str]:
    return [name for name in names if re.fullmatch(pattern, key(name))]


def best(names: Iterable[str], patterns: Sequence[str]) -> list[str]:
    """The names that match the surest pattern that any of them matches."""
    names = list(names)
    return next(filter(None, (matching(names, pattern) for pattern in patterns)), [])


def _axis(short: str, long: str) -> tuple[str, ...]:
    affix = (
        r"(?:[ck]oord[a-z]*?|utm|gk|wgs|etrs|epsg|nad|lambert|l93|lv|rd|bng|osgb|sweref|puwg|mga|"
        r"nztm|point|pos|gps|geo|geogr|geographische|wert|value|site|well|station|loc|dec|decimal|"
        r"dd|dms|deg|degrees?|grad|va|m|ft|\d)*"
    )
    return short.split("|")[0], f"{affix}(?:{short}){affix}", f".*(?:{long}).*"


EASTING = _axis("x|e|east|ost|oost|este?|rw|rechts", "easting|rechtswert|ostwert")
NORTHING = _axis("y|n|north|nord|noord|norte|hw|hoch", "northing|hochwert|nordwert")
LONGITUDE = _axis(
    "longitude|long?|lng|lae?nge|lengte|dlugosc",
    "longitud|lae?ngengrad|lengtegraad|dlugoscgeo|lengdegrad|laengdegrad|zemepisnadelka|долгота|"
    "довгота|γεωγραφικο.ηκοσ|pituusaste|hosszusag|boylam",
)
LATITUDE = _axis(
    "latitude|lat|breite|breedte|szerokosc",
    "latitud|breitengrad|breedtegraad|szerokoscgeo|breddegrad|zemepisnasirka|широта|"
    "γεωγραφικοπλατοσ|leveysaste|szelesseg|enlem",
)
ZONE = "(?:utm|mga|gk)(?:zone|huso|fuso)|(?:zone|zona|huso|fuso)utm|huso"
WKT = ("wkt|geometry|geom|thegeom|wktgeom|shape",)
CRS = ("crs|epsg|epsgcode|srid",)

_PLACE = (
    "(?:monitoring|sampling|sample|gw|grundwasser)?(?:well|borehole|bore|station|messstellen?|"
    "brunnen|pozo|pozzo|puits|forage|estacion|stazione|meetpunt|put|piezometer|piezometre)"
)
_SITE = "(?:monitoring|sampling|sample)?(?:site|location|loc|point|punto|mst|gw)"
_CODE = "(?:id|identifier|no|nr|num|number|nummer|code|codigo|codice|notation|ref)"
ID = (
    "monitoringlocationidentifier|locationidentifier|samplesamplingpointnotation",
    f"{_PLACE}{_CODE}|{_CODE}{_PLACE}|codebss|bssid|identifiantnationalbss|sysloccode|dgunr",
    f"{_SITE}{_CODE}|{_CODE}{_SITE}",
    f"{_PLACE}(?:name)?",
    "id",
    f"[a-z]{{1,8}}(?:well|station|site|borehole){_CODE}",
    f"{_SITE}(?:name)?",
    "sampleid",
)

_DATE = "(?:date|datum|fecha|data|dato|dt)(?:time)?"
_SAMPLING = (
    "(?:sampled?|sampling|samp|collection|collected|pn|probe|proben?ahme|entnahme|mess|monster|"
    "(?:de)?(?:debut)?prelevement|(?:de)?muestreo|(?:di)?prelievo|ofsampling|measurement|result)s?"
)
DATE = (
    "activitystartdate|samplesampledatetime|phenomenontime(?:samplingdate)?",
    f"{_SAMPLING}{_DATE}|{_DATE}{_SAMPLING}",
    "date|datum|fecha|dato|datetime|timestamp|sampled(?:on|at)?",
    "[a-z]{0,8}(?:sampled?|sampling|collection)date(?:time)?",
    "(?:sample|sampling)?year|jahr|annee|ano|anno|jaar|rok",
)

VALUE = (
    "resultmeasurevalue|resultmeasure|resultobservedvalue",
    "results?|resultva(?:lue)?|messergebnisc?|messwert|resultat|resultado|risultato|meetwaarde|"
    "resultatdelanalyse|parametervalue",
    "value|wert|valeur|valor|valore|waarde|concentration|conc|konzentration",
)

ANALYTE = (
    "(?:result)?characteristic(?:name)?|determinand(?:pref)?label",
    "[a-z]{0,4}(?:analyte|parameter|chemical|constituent)(?:name|description|desc)|"
    "nomparam(?:etre)?|chemname",
    "(?:nom|libelle|code)?(?:analyte?|param|parameter|parametre|parametro|determinand|stoff?|"
    "substance|substanz|sostanza|compound|chemical|constituent|contaminant|pollutant|variable|"
    "kenngro?e?sse|messgro?e?sse|element|observedpropertydeterminand)"
    "(?:name|label|code|cd|id|nr|nummer|bezeichnung|notation|definition)?|parm(?:cd|nm)|casrn",
)
SUBSTANCES = (
    "nitra+t[eo]?s?|nitri[e]?t[eo]?s?|ammoni(?:a|um|o)|chlor(?:ide?|ures?)|cloruros?|arsen(?:ic)?o?|"
    "sul(?:f|ph)a+t[eo]?s?|phosphate?|fluoride?|iron|eisen|mangan(?:ese)?|calcium|sodium|natrium|"
    "atrazine?|uran(?:ium)?|zin[ck]|lead|cadmium|nickel|benzene|no[23]n?|nh4n?|so4|po4|cl|fe|ph|"
    "e\\.? ?coli|conductivity|temperature|magnesium|potassium|copper|boron|selenium|tds"
)
MIXTURES = (
    "activitymediasubdivision(?:name)?|samplesampledmaterialtypelabel|matrix|medium|probengut|"
    "resultsamplefraction(?:text)?|(?:sample)?fraction|statisticalbasecode"
)
NO_RESULT = "depth|tiefe|elev|height|fold|limit|grenze|lo[dqr]$|^m?[dr]l$|^bg$|n[or]$|id$"
SAMPLE_TYPE = "activitytypecode|sampletype"

_ANY_LIMIT = "(?:m?[dqr]l|lo[dqr]|bg|nwg|(?:detection|reporting|quantification)(?:limit)?|limit)"
# 1 or "yes" in these means a non-detect, a detection, and in the last nothing certain.
CENSORED = (
    "(?:value|result)?(?:is)?(?:left)?(?:cen|cens|censored|censoring|censor|"
    "zensiert|nd|nondetect(?:ed|s)?|notdetected|"
    f"bdl|blq|bloq|lessthan|lt|below|(?:below|under|unter|lessthan|lt){_ANY_LIMIT})"
    "(?:flag|code|ind|indicator|type|status|yn)?|resultqualityobservedvaluebelowloq"
)
DETECTED = (
    "(?:value|result)?(?:is|was)?(?:detect(?:ed|ion|s)?|quantified|nachgewiesen|uncensored|"
    "(?:above|over|gt)(?:[lm]?dl|lo[dq]|rl|detection(?:limit)?))(?:flag|ind|indicator|status|yn)?"
)
QUALIFIER = (
    "(?:result|lab|value|data|measure|interpreted|validator)*(?:flags?|qualifi?ers?|qual|sign|"
    "prefix|operator|modifier|symbol|remarkcd|remarkcode|detectioncondition)(?:code|text|notation)?|"
    "vorzeichen|vz|signe|signo|segno|limietsymbool|teken|kennzeichen|attribut"
)
SANDRE_REMARK = "coderemarque(?:analyse)?|cdrqana|rqana"
REMARK = (
    "remarks?|comments?|notes?|status|(?:messergebnis)?hinweis|bemerkung(?:en)?|"
    "remarque(?:analyse)?|resultstatusidentifier"
)

QUANTIFICATION_LIMIT = (
    "(?:procedure|lab|method)?(?:loq|lq|ql|pql|rl|mrl|lor|bg|bestimmungsgrenze|rapportagegrens|"
    "(?:reporting|report|quantification|quantitation)(?:detection)?(?:limit|level)|rptlevva|"
    "limite?(?:of|de|di)?(?:[qc]uantifica[a-z]+|quantitation|reporting))(?:value)?|"
    "(?:result)?detectionquantitationlimitmeasure(?:measurevalue)?|detectionlimitmeasurea"
)
DETECTION_LIMIT = (
    "(?:lab|method)?(?:lod|ld|dl|mdl|nwg|nachweisgrenze|detectiegrens|det(?:ection)?lim(?:it)?|"
    "limite?(?:of|de)?detec[tc]ion)(?:value)?"
)
ANY_LIMIT = "limit|limite|grenze"

UNIT = (
    "resultmeasuremeasureunitcode|resultmeasureunit|determinandunitlabel",
    "(?:result|value)?(?:units?|uom)(?:code|label|name|ofmeasure|ofmeasurement)?|"
    "(?:mass)?einheit|(?:symbole)?unite|unidad(?:e|es)?|unita(?:dimisura)?|eenheid|jednostka|enhed",
    "[a-z]{0,4}(?:result|chemical|parameter|analyte|conc|concentration)(?:units?|uom)",
)
LIMIT_UNIT = (
    "(?:result)?detectionquantitationlimit(?:measuremeasure)?unit(?:code)?|"
    "detectionlimitmeasureunita|"
    "(?:detection|reporting)?limitunits?|(?:dl|rl|mdl|lod|loq)units?",
)
SPECIATION = ("(?:result)?methodspeciation(?:name)?|speciation|hoedanigheid|expressedas",)

_ANY_ROLE = re.compile(
    "|".join((*EASTING, *NORTHING, *LONGITUDE, *LATITUDE, *ID, *DATE, *VALUE, *UNIT, *ANALYTE))
)


def is_familiar(name: str) -> bool:
    """Whether a cell reads like the name of a column that a table of wells has."""
    return len(name) < 60 and bool(_ANY_ROLE.fullmatch(key(name)))
