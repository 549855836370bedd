"""Recognising a column's role and unit from its name."""

import functools
import re
import unicodedata
from typing import NamedTuple

from deap_wsn._limits import MAX_COST
from deap_wsn.network.node_table import NODE_COLUMNS, Column

X_Y, LON_LAT = ("x", "y"), ("longitude", "latitude")
OPTIONAL_COLUMNS = {column.header: column for column in NODE_COLUMNS}  # of a node file, by role
WEIGHT = "weight"  # the optional role in a file of targets or zones
COST, REQUIRED = "cost", "required"  # optional roles in a file of candidate sites or of types
VALUE_COLUMNS = OPTIONAL_COLUMNS | {  # all columns whose cells may be blank, by role
    COST: Column(COST, COST, 1.0, high=MAX_COST),
    REQUIRED: Column(REQUIRED, REQUIRED, default=False),
}
CURRENCY_CODES = "eur|usd|gbp|chf|cad|aud|nzd|jpy|cny|inr|sek|nok|dkk|pln|czk|brl|zar"
# The size of each unit in metres or joules. Symbols are in lower case, so "mj" is millijoules.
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
_NODE = "(?:node|sensor|mote|device|station|point)"
_POSITION = (
    "(?:location|loc|position|pos|coordinates?|coords?|koordinate|utm|gps|wgs84|decimal|local)"
)
_LONGITUDE = "longitud(?:e|ine)?|long|lon|lng|l(?:ä|ae)ngengrad|geo(?:gr)?l(?:ä|ae)nge|lengtegraad"
_LATITUDE = "latitud(?:e|ine)?|lat|breitengrad|geo(?:gr)?breite|breedtegraad"
_PRICE = "costs?|prices?|kosten|preis|prix|co[uû]t|precio|cost[eo]|prezzo|prijs"
# The names that give a column its role. They are matched against the result of `_letters`.
_ROLES = {
    "x": f"{_NODE}?{_POSITION}?(?:x|east|easting|rechtswert){_POSITION}?",
    "y": f"{_NODE}?{_POSITION}?(?:y|north|northing|hochwert){_POSITION}?",
    "longitude": f"{_NODE}?{_POSITION}?(?:{_LONGITUDE}|boylam|долгота|经度|経度|경도){_POSITION}?",
    "latitude": f"{_NODE}?{_POSITION}?(?:{_LATITUDE}|enlem|широта|纬度|緯度|위도){_POSITION}?",
    "radius": f"{_NODE}?(?:sensing)?radius|sens(?:ing|or)range",
    "energy": f"{_NODE}?(?:initial|current|residual|remaining|rest|battery)?energy",
    "fixed": "(?:is)?(?:fixed|static|stationary)",
    WEIGHT: "(?:target|zone)?weights?",
    COST: f"(?:{_NODE}|site|unit|fixed|install(?:ation)?)?(?:{_PRICE})"
    f"(?:(?:in)?(?:{CURRENCY_CODES}|euros?|dollars?))?",
    REQUIRED: "(?:is)?(?:required|mandatory|compulsory)",
}
# An optional column that has no entry in _ROLES is recognised only by its header.
_PLAIN_ROLES = {
    header: header.replace("_", "") for header in OPTIONAL_COLUMNS if header not in _ROLES
}
_PATTERNS = {
    role: re.compile(f"(?:{pattern})(?:(?:in)?({'|'.join(_SPELLINGS)}))?")
    for role, pattern in (_ROLES | _PLAIN_ROLES).items()
}
# The names of id columns, the best first. A name's index in this list is its rank.
_IDS = [
    "id",
    f"{_NODE}(?:id|no|nr|number)",
    f"{_NODE}?(?:name|label)|{_NODE}",
    "(?:network)?address|host(?:name)?",
    "mac(?:address)?|(?:dev)?eui(?:64)?|serial(?:number)?",
    ".+id",
    "index|idx|no|nr|number|",
]
# The rank of "name" and "label". Better ranks always mean ids, but a column of this or a worse rank
# may hold something that several nodes share.
NAME_RANK = 2
# Names that only suggest a role, since the column may hold volts, a radio range or the opposite
# flag. Some are truncated, because a shapefile limits names to ten characters.
_HINTS = {
    "id": "estaci[oó]n|estação|stazione|nombre|nome?|naam|nazwa|bezeichnung|site|c[oó]digo",
    "energy": ".*(?:batt|energy).*|(?:stateof)?charge|initialen|residuale",
    "radius": "r|(?:sens.*|cover.*|detect.*)?(?:range|radius)|sens(?:ing|or)ran?",
    "fixed": "(?:is)?(?:(?:im)?(?:mobile|move?able)|mobility|anchor(?:ed)?|pinned)|.*fixed.*",
    "failure": "(?:is|has)?(?:alive|dead|failed)",
    WEIGHT: "w|wt|.*weight.*|gewicht|poids|peso|importance|priority|demand|population|value",
    COST: ".*(?:cost|price|kosten|preis).*|rent|fee|capex",
    REQUIRED: ".*required.*|must.*|forced?",
}
_TYPE_NAME = re.compile(f"{_NODE}?(?:(?:type|typ|model|modell|product)(?:name)?|name)")
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_BACKWARDS = re.compile(r"[(\[°] ?(?:deg(?:rees?)?)? ?(?:s|south|w|west) ?[)\]]?$")
_LONGEST_NAME = 80  # Characters. The rest of a longer name is ignored.


class Meaning(NamedTuple):
    """The role that a column's name gives, if any, and its unit or other text in brackets."""

    role: str | None
    unit: str


@functools.lru_cache(maxsize=4096)
def meaning_of(name: str) -> Meaning:
    """Return the role and unit in a name such as `X (m)`, `posX` or `Energy [mJ]`."""
    remark = _BRACKETS.search(_fold(name))
    unit = (unit_of(remark[1]) or remark[1].strip()) if remark else ""
    for role, pattern in _PATTERNS.items():
        if match := pattern.fullmatch(_letters(name)):
            return Meaning(role, _SPELLINGS.get(match[1] if match.lastindex else "", unit))
    last_word = re.split(r"[\W_]", _fold(name))[-1]
    is_leach_y = _letters(name) == "yd"  # LEACH scripts call y "yd". It does not mean yards.
    return Meaning(None, unit or ("" if is_leach_y else unit_of(last_word)))


def unit_of(text: str) -> str:
    """Return the symbol of the unit that `text` names, or "" if it names none."""
    return _SPELLINGS.get(_fold(text).strip("()[] ").removeprefix("in "), "")


def id_rank(name: str) -> int | None:
    """Rank a name as that of the id column: 0 is best, and None means that it is unsuitable."""
    return next((rank for rank, ids in enumerate(_IDS) if re.fullmatch(ids, _letters(name))), None)


def is_type_name(name: str) -> bool:
    """Tell whether a column of this name holds the names of types of node."""
    return bool(_TYPE_NAME.fullmatch(_letters(name)))


def hinted_role(name: str) -> str | None:
    """Return the role that a name suggests. A hint only leads to advice, and assigns no role."""
    return next((role for role, hint in _HINTS.items() if re.fullmatch(hint, _letters(name))), None)


def is_south_or_west(name: str) -> bool:
    """Tell whether a name such as `Lat (°S)` or `Lon (west)` makes south or west positive."""
    return bool(_BACKWARDS.search(_fold(name.replace("º", DEGREE))))


def same_name(one: str, other: str) -> bool:
    """Tell whether two names are equal apart from case and any text in brackets."""
    return _BRACKETS.sub("", _fold(one)).strip() == _BRACKETS.sub("", _fold(other)).strip()


def _fold(name: str) -> str:
    return unicodedata.normalize("NFKC", name[:_LONGEST_NAME]).casefold()


def _letters(name: str) -> str:
    """Return a name's letters and digits in lower case, without any text in brackets."""
    return re.sub(r"[\W_]", "", _BRACKETS.sub("", _fold(name)))
