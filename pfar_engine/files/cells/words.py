"""What headings and month names mean, in the languages of the agencies whose files we know."""

import re
import unicodedata
from typing import Literal

TimeRole = Literal[
    "date", "year", "quarter", "month", "dekad", "week", "day_of_year", "day", "time", "minute"
]


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_MONTHS = (
    "january januar janner jan janvier enero janeiro gennaio januari styczen ocak январь",
    "february februar fevrier febrero fevereiro febbraio februari luty subat февраль",
    "march marz maerz mrz mars marzo marco maart mrt marts marzec mart март",
    "april avril abril aprile kwiecien nisan апрель",
    "may mai mayo maio maggio mei maj mayis маи",
    "june juni juin junio junho giugno czerwiec haziran июнь",
    "july juli juillet julio julho luglio lipiec temmuz июль",
    "august aout agosto augustus augusti sierpien agustos август",
    "september septembre septiembre setiembre setembro settembre wrzesien eylul сентябрь",
    "october oktober octobre octubre outubro ottobre pazdziernik ekim октябрь",
    "november novembre noviembre novembro listopad kasim ноябрь",
    "december dezember decembre diciembre dezembro dicembre desember grudzien aralik декабрь",
)
_MONTH_NUMBERS = {
    name[:length]: number
    for number, names in enumerate(_MONTHS, 1)
    for name in names.split()
    for length in (3, 4, len(name))
    if name[:length] not in ("jui", "list")
}
# Three-month means that move by a month, in the order of their middle months.
RUNNING_SEASONS = tuple("DJFMAMJJASONDJ"[first : first + 3] for first in range(12))
_TIME_ROLES: dict[TimeRole, frozenset[str]] = {
    "date": _words(
        "date dates datum data fecha datetime timestamp zeitstempel dato period periode dt "
        "yyyymmdd yyyymm yearmonth ym yyyymmddhh yyyymmddhhmm aaaammjj aaaamm anomes tidspunkt"
    ),
    "year": _words(
        "year years yr yyyy yy jahr annee an ano anio agno anno jaar ar rok vuosi wy cy wateryear"
    ),
    "quarter": _words("quarter qtr quartal trimestre"),
    "month": _words(
        "month months mon mo mnth mth mm monat mois mes mese maand manad miesiac mesic kuukausi"
    ),
    "dekad": _words("dekad dekade dekada decade decada decadal dekadal decadia декада"),
    "week": _words("week wk woche kw semaine semana"),
    "day_of_year": _words("doy yday jday julian dayofyear"),
    "day": _words("day dy dd tag jour dia giorno dag dzien paiva"),
    "time": _words("time hour hr hh hhmm zeit uhrzeit stunde heure hora ora tijd tid"),
    "minute": _words("minute mi minuto"),
}
_QUALIFIERS = _words(
    "nu no nr num number of the water calendar hydro hydrological hydrologic hydrologique "
    "hidrologico hydrologisches decimal obs observation local utc tu start name cal "
    "hydrologiczny fran till"
)
_IDENTIFIERS = _words("id no nr num number numero nummer code cd codigo name nom nombre identifier")
_SITES = _words(
    "site station stn sta staid gauge gage location loc well river basin catchment reservoir "
    "estacao estacion messstelle stationsname stationsnummer siteid stationid locationid usgs "
    "monitoring gewasser division reach rch subbasin comid"
)
_VARIABLES = _words(
    "param parameter parametre variable var element sensor statistic stat series ts member "
    "ensemble scenario trace grandeur measure zeitreihe"
)
_UNIT_HEADINGS = _words("unit units einheit parametereinheit unite unidad unidade uom")
_CODES = _words(
    "flag flags quality qual qualifier qualifiers qualification qualitat qc qa qn qcode qflag "
    "code cd status statut estado symbol sym grade approval method methode continuite "
    "interpolation count days n nobs type id no nr number index row unnamed remark remarks "
    "comment comments note notes freigabestatus prufstatus duration ndays dow weekday"
)
_COORDINATES = _words("lat latitude lon long longitude easting northing altitude")
_DISCHARGE = _words(
    "discharge flow flo flows streamflow inflow runoff q qobs abfluss durchfluss debit caudal "
    "vazao portata afvoer debiet cfs cumecs 00060 vannføring vandføring vattenforing virtaama "
    "przepływ prutok prietok pretok protok vizhozam gasto расход 流量"
)
_FLOW_UNIT = re.compile(r"(?<![a-z])(?:(?:m|ft)\^?3|l) ?/ ?s\b|\bcfs\b|\bcumecs?\b")
# What is said about a record, or set beside it for comparison.
_DERIVED = _words(
    "median normal climatology longterm term percent percentage percentile pct missing coverage "
    "completeness uncertainty"
)
_GENERIC = _words("value values val wert messwert valeur valor valore waarde resultat result")
_MEANS = _words("mean average avg mittelwert mittel tagesmittel moyen moyenne media medio 00003")
_EXTREMES = _words("max min maximum minimum maxima minima maximo minimo peak sd std error")
_FLOW_STATISTICS = {f"q{word}": word for word in ("min", "max", "mean", "avg")}
_FLOW_STATISTICS |= {"nq": "min", "mq": "mean", "hq": "max"}
_SUMMARIES = (
    _MEANS
    | _EXTREMES
    | _words("total totals subtotal sum summe gesamt somme suma soma median annual count")
)
_OF_THE_YEAR = _words("ann anual annuel year yearly jahr tot")
_GAPS = _words("na nan n a null none nil missing ice eqp lucke m nd")
_UNIT = re.compile(
    r"(?:(?:[kchm]?m|ft|feet|in|inch(?:es)?|[mg]?l|ac(?:re)?[- ]?(?:ft|feet)|[tk]?af|mcm)"
    r"(?:\^?[23²³]|\*\*3)?(?: ?/ ?[a-z]{1,6}| s-1| d-1)?|cfsd?|cms|cumecs?|(?:°|deg ?)[cf]|%)",
    re.IGNORECASE,
)


def fold(text: str) -> str:
    """Without case, accents or outer spaces."""
    parted = unicodedata.normalize("NFKD", text.strip().casefold())
    return "".join(letter for letter in parted if not unicodedata.combining(letter))


def words_of(heading: str) -> list[str]:
    """The words outside brackets: "StationID (USGS)" has station and id."""
    bare = re.sub(r"[(\[][^)\]]*[)\]]", " ", heading[:200])
    return re.findall(r"[^\W\d_]+|\d+", fold(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", bare)))


def month_number(name: str) -> int:
    """1 to 12, or 0 if this is not the name of a month."""
    return _MONTH_NUMBERS.get(fold(name[:20]).rstrip("."), 0)


def time_role(heading: str) -> TimeRole | None:
    """The part of a date that a column with this heading holds."""
    if heading == "mm":
        return None  # millimetres, more often than not
    words = [word for word in words_of(heading) if word not in _QUALIFIERS]
    roles = [
        next((role for role, names in _TIME_ROLES.items() if word in names), None) for word in words
    ]
    if words in (["day", "year"], ["julian", "day"]):
        return "day_of_year"
    if len(roles) == 1:
        return roles[0]
    if words[:1] == ["date"] or words[-1:] in (["date"], ["datum"]) or "since" in words:
        return "date"
    if roles and all(roles):
        return "time" if words == ["hh", "mm"] or words == ["time", "day"] else "date"
    return None


def is_water_year(heading: str) -> bool:
    return any(word.startswith(("water", "wy", "hydro", "hidro")) for word in words_of(heading))


def key_role(heading: str) -> Literal["site", "variable", "unit"] | None:
    """What a column says about its rows, in a table that stacks several series."""
    words = words_of(heading)
    if not words or any(word.isdigit() for word in words):
        return None
    rest = set(words) - _IDENTIFIERS
    if _UNIT_HEADINGS & {words[0], words[-1]}:
        return "unit"
    if words == ["id"] or (rest & _SITES and (rest <= _SITES or len(rest) < len(words))):
        return "site"
    return "variable" if words[0] in _VARIABLES or words[:2] == ["time", "series"] else None


def names_code(heading: str) -> bool:
    """Whether whole numbers under this heading are flags, counts or identifiers."""
    words = words_of(heading)
    return bool(_CODES.intersection(words)) or heading.lower().endswith("(days)")


def names_coordinate(heading: str) -> bool:
    words = words_of(heading)
    return len(words) == 1 and words[0] in _COORDINATES


def names_summary(cell: str) -> bool:
    return bool(_SUMMARIES.intersection(words_of(cell)))


def names_total(heading: str) -> bool:
    """Whether the heading may stand over each row's sum or mean."""
    words = set(words_of(heading))
    return bool(words & (_SUMMARIES | _OF_THE_YEAR)) and not words & (_EXTREMES | _DERIVED)


def names_gap(cell: str) -> bool:
    return _GAPS.issuperset(words_of(cell))


def names_no_quantity(heading: str) -> bool:
    """Whether the heading leaves it to the title to say what was measured."""
    return (_GENERIC | _MEANS | _EXTREMES | {"q", "original", "calculated"}).issuperset(
        words_of(heading)
    )


def preference(heading: str) -> int:
    """Higher for the conventional choice: discharge before other quantities, means first."""
    words = set(words_of(heading))
    for word in words & _FLOW_STATISTICS.keys():
        words |= {"q", _FLOW_STATISTICS[word]}
    return (
        4 * bool(words & _DISCHARGE or _FLOW_UNIT.search(fold(heading)))
        + 2 * bool(words & _GENERIC)
        + bool(words & _MEANS)
        - bool(words & _EXTREMES)
        - 2 * bool(words & _DERIVED)
    )


def bracketed_units(text: str) -> list[str]:
    found = re.findall(r"[(\[] ?(?:en |in )?([^()\[\]]{1,24}?) ?[)\]]", text)
    return [unit for unit in found if _UNIT.fullmatch(unit) or unit.lower() == "millimetres"]


def unit_alone(cell: str) -> str | None:
    """The unit, if the cell holds nothing else."""
    match = re.fullmatch(r"[(\[]([^()\[\]]{1,24})[)\]]", cell)
    if match:
        return match[1].strip()
    return cell if _UNIT.fullmatch(cell) else None
