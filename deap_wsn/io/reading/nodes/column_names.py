"""What a column's name says: its role, and its unit."""

import functools
import re
import unicodedata
from typing import NamedTuple

from deap_wsn.network.node_table import NODE_COLUMNS

X_Y, LON_LAT = ("x", "y"), ("longitude", "latitude")
OPTIONAL = {column.header: column for column in NODE_COLUMNS}  # the optional roles of a node file
WEIGHT = "weight"  # Of targets and zones.
LENGTHS = {"m": 1.0, "km": 1e3, "cm": 1e-2, "mm": 1e-3, "ft": 0.3048, "in": 0.0254, "yd": 0.9144}
LENGTHS |= {"dm": 0.1, "mi": 1609.344, "nmi": 1852.0}
ENERGIES = {"j": 1.0, "mj": 1e-3, "kj": 1e3, "wh": 3600.0, "mwh": 3.6}
DEGREE, RADIAN = "°", "rad"

_SPELLINGS = {
    **{unit: unit for unit in (*LENGTHS, *ENERGIES)},
    **dict.fromkeys(("metre", "metres", "meter", "meters"), "m"),
    **dict.fromkeys(("kilometres", "kilometers"), "km"),
    **dict.fromkeys(("centimetres", "centimeters"), "cm"),
    **dict.fromkeys(("millimetres", "millimeters"), "mm"),
    **dict.fromkeys(("feet", "foot", "ftus", "usft"), "ft"),
    **dict.fromkeys(("inch", "inches"), "in"),
    **dict.fromkeys(("yard", "yards"), "yd"),
    **dict.fromkeys(("mile", "miles"), "mi"),
    **dict.fromkeys(("rad", "radian", "radians"), RADIAN),
    **dict.fromkeys(("joule", "joules"), "j"),
    **dict.fromkeys((DEGREE, "deg", "degree", "degrees", "dd", "decimal degrees"), DEGREE),
    **dict.fromkeys(("degrees_north", "degrees_east", "°n", "°e"), DEGREE),
}
_THING = "(?:node|sensor|mote|device|station|point)"
_PLACE = "(?:location|loc|position|pos|coordinates?|coords?|koordinate|utm|gps|wgs84|decimal|local)"
_LONGITUDE = "longitud(?:e|ine)?|long|lon|lng|l(?:ä|ae)ngengrad|geo(?:gr)?l(?:ä|ae)nge|lengtegraad"
_LATITUDE = "latitud(?:e|ine)?|lat|breitengrad|geo(?:gr)?breite|breedtegraad"
_ROLES = {
    "x": f"{_THING}?{_PLACE}?(?:x|east|easting|rechtswert){_PLACE}?",
    "y": f"{_THING}?{_PLACE}?(?:y|north|northing|hochwert){_PLACE}?",
    "longitude": f"{_THING}?{_PLACE}?(?:{_LONGITUDE}|boylam|долгота|经度|経度|경도){_PLACE}?",
    "latitude": f"{_THING}?{_PLACE}?(?:{_LATITUDE}|enlem|широта|纬度|緯度|위도){_PLACE}?",
    "radius": f"{_THING}?(?:sensing)?radius|sens(?:ing|or)range",
    "energy": f"{_THING}?(?:initial|current|residual|remaining|rest|battery)?energy",
    "fixed": "(?:is)?(?:fixed|static|stationary)",
    WEIGHT: "(?:target|zone)?weights?",
}
# A node column that has no other names above is known by its header alone.
_PLAIN_ROLES = {header: header.replace("_", "") for header in OPTIONAL if header not in _ROLES}
_PATTERNS = {
    role: re.compile(f"(?:{pattern})(?:(?:in)?({'|'.join(_SPELLINGS)}))?")
    for role, pattern in (_ROLES | _PLAIN_ROLES).items()
}
# Names of ids, the best first. Those from SURE_IDS on may also name something that nodes share.
_IDS = [
    "id",
    f"{_THING}(?:id|no|nr|number)",
    f"{_THING}?(?:name|label)|{_THING}",
    "(?:network)?address|host(?:name)?",
    "mac(?:address)?|(?:dev)?eui(?:64)?|serial(?:number)?",
    ".+id",
    "index|idx|no|nr|number|",
]
SURE_IDS = 2
# Names that suggest a role, but may hold volts, a radio's range or the opposite flag. A shapefile
# cuts names to ten letters.
_HINTS = {
    "id": "estaci[oó]n|estação|stazione|nombre|nome?|naam|nazwa|bezeichnung|site|c[oó]digo",
    "energy": ".*(?:batt|energy).*|(?:stateof)?charge|initialen|residuale",
    "radius": "r|(?:sens.*|cover.*|detect.*)?(?:range|radius)|sens(?:ing|or)ran?",
    "fixed": "(?:is)?(?:(?:im)?(?:mobile|move?able)|mobility|anchor(?:ed)?|pinned)|.*fixed.*",
    "failure": "(?:is|has)?(?:alive|dead|failed)",
    WEIGHT: "w|wt|.*weight.*|gewicht|poids|peso|importance|priority|demand|population|value",
}
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_BACKWARDS = re.compile(r"[(\[°] ?(?:deg(?:rees?)?)? ?(?:s|south|w|west) ?[)\]]?$")
_LONGEST_NAME = 80


class Meaning(NamedTuple):
    """A name's role, if it has one, and its unit or whatever else it has in brackets."""

    role: str | None
    unit: str


@functools.lru_cache(maxsize=4096)
def meaning_of(name: str) -> Meaning:
    """Understand `X (m)`, `x_location`, `posX`, `Energy [mJ]` and the like."""
    remark = _BRACKETS.search(_fold(name))
    unit = (unit_of(remark[1]) or remark[1].strip()) if remark else ""
    for role, pattern in _PATTERNS.items():
        if match := pattern.fullmatch(_letters(name)):
            return Meaning(role, _SPELLINGS.get(match[1] if match.lastindex else "", unit))
    last_word = re.split(r"[\W_]", _fold(name))[-1]
    is_leachs_y = _letters(name) == "yd"  # Beside "xd", and no yards.
    return Meaning(None, unit or ("" if is_leachs_y else unit_of(last_word)))


def unit_of(text: str) -> str:
    """The usual symbol of the unit that `text` spells, or a blank."""
    return _SPELLINGS.get(_fold(text).strip("()[] ").removeprefix("in "), "")


def id_rank(name: str) -> int | None:
    """How well `name` suits the column of ids: 0 is best, and None not at all."""
    return next((rank for rank, ids in enumerate(_IDS) if re.fullmatch(ids, _letters(name))), None)


def hinted_role(name: str) -> str | None:
    """The role that a name suggests without being sure enough to take it."""
    return next((role for role, hint in _HINTS.items() if re.fullmatch(hint, _letters(name))), None)


def counts_backwards(name: str) -> bool:
    """Whether a name such as `Lat (°S)` or `Lon (west)` counts degrees to the south or west."""
    return bool(_BACKWARDS.search(_fold(name.replace("º", DEGREE))))


def same_name(one: str, other: str) -> bool:
    """Whether two names differ only in case, or in a unit in brackets."""
    return _BRACKETS.sub("", _fold(one)).strip() == _BRACKETS.sub("", _fold(other)).strip()


def _fold(name: str) -> str:
    return unicodedata.normalize("NFKC", name[:_LONGEST_NAME]).casefold()


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", _BRACKETS.sub("", _fold(name)))
