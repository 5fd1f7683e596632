"""What headers and labels mean, in the common European languages."""

import re
import unicodedata
from functools import lru_cache

MWH_PER_UNIT = {"mWh": 1, "Wh": 10**3, "kWh": 10**6, "MWh": 10**9}
MW_PER_UNIT = {"W": 10**3, "kW": 10**6, "MW": 10**9}
FOREIGN = "foreign"
"""The unit of something other than active electric energy or power."""
UNCLEAR = "mwh"
"""In lower case, this could be milliwatt-hours or megawatt-hours."""

_UNITS = {"wh": "Wh", "kwh": "kWh", "w": "W", "kw": "kW", "watt": "W", "watts": "W"}
_CASED_UNITS = {"mWh": "mWh", "MWh": "MWh", "MWH": "MWh", "MW": "MW", "mwh": UNCLEAR}
_FOREIGN_UNIT = re.compile(
    r"[km]?va(r|rh|h)?|m3|dm3|l|v|a|ma|hz|ohm|%|°?[cf]|[€$£]|eur|gj|mj|therms?|ccf|kg|s|min", re.I
)
_MENTIONS = (
    re.compile(r"(?i:kwh)|(?<![A-Za-z])(?i:m?wh)(?![a-z])|(?<=[a-z])M?Wh(?![a-z])"),
    re.compile(r"(?<![A-Za-z])(?:(?i:kw|watts?)|M?W)(?![A-Za-z])|(?<=_)w$|(?<=[a-z])K[Ww]$"),
)


def _any(patterns: str) -> re.Pattern[str]:
    """Match any of these as whole words; '*' is any letters and '_' a space."""
    choice = "|".join(patterns.split()).replace("*", "[a-z]*").replace("_", " ")
    return re.compile(rf"\b(?:{choice})\b")


FROM_GRID = _any(
    "import* offtake* from_(the_)?grid purchas* bought buy afname* levering* *bezug* bezogen* "
    "soutir* prelev* preliev* acquist* compra* pobor* pobran* odber* kjop* kop kopt osto* "
    "grid_consum* netzverbrauch uttag* forward wh_in energy_in grid_in aplus obisimport"
)
TO_GRID = _any(
    "export* inject* inyec* injec* to_(the_)?grid feed_?in fed_in return* sold sell terug* "
    "*einspeis* eingespeist* immess* immission* vertid* excedent* surplus* oddan* dodavk* salg* "
    "sald myynti* inmat* reverse wh_out energy_out grid_out feed_out aminus obisexport"
)
CONSUMED = _any(
    "consum* consom* conso usage used use load demand *verbruik* *verbrauch* *forbruk* *forbrug* "
    "kulutus* zuzyci* spotreb*"
)
PRODUCED = _any(
    "produ* generat* generac* yield* solar* pv inverter* *erzeug* *ertrag* opwek* opgewekt* "
    "opbrengst* tuotanto* vyrob*"
)
NET = _any("net netto nette neto saldo balance")
OTHER_QUANTITY = _any(
    "gas* gaz *gas water* wasser* eau agua acqua heat warmte* warme* reactiv* reaktiv* reattiv* "
    "reativ* blind* induct* indut* capacit* apparent* schein* *kvar* varh? k?vah? m3 cost* *kosten "
    "cout* price* prijs* *preis* prix prezzo precio* importe importo bedrag betrag montant eur "
    "euros? usd gbp aud chf pence cents? currency co_2 carbon temp temperat* voltage* volts? "
    "spannung* spanning tension amps? amperes? frequen* factor soc percent* batter* max maxim* "
    "minim* forecast* self eigenverbrauch autoconsum*"
)
IDENTIFIER = _any(
    "id ean* serial* nmi mpan mprn pod cups prm account* number nr no nummer *nummer code "
    "year jaar jahr month maand monat week weekday duration dauer length version"
)
METER = _any("meter zahler compteur contador contatore")
REMARK = _any("*status* statut estado stato qualit* validat* descri* omschrijving note* comment*")
REGISTER = _any(
    "reading* *stand standen counter* cumul* kumul* index lifetime lettura lectura odometer"
)
TOTAL = _any("total* tot totaal gesamt* sum summe* som somme suma subtotal* average mean min max")
TARIFF = _any(
    r"(t|f|p)_\d tarif* rate day night dag nacht tag jour nuit dia noche low high normal normaal "
    r"laag hoog dal piek (off|on|mid)_?peak peak shoulder ht nt hp hc heures pleines creuses "
    r"hochtarif niedertarif punta llano valle vazio cheias ponta stand \d"
)
PHASE = _any(r"l_[123] (phase|phs|fase)_[123abc]")
SEPARATE_METER = _any(r"(meter|flat|apartment|unit|house|home|point|site|wohnung|zahler)_\d+")
TIME = _any(
    "*time* *date* *datum* *zeit* *tijd* ts epoch unix* fecha data heure hora ora horodat* "
    "start* end from until period*"
)
HOUR = _any("hour hora ora uur stunde heure godzina hodina")
START = _any("start* from begin* van von debut inicio inizio desde od fra")
END = _any("end ending ends until till to tot eind* bis ende fin fine fim hasta slut*")
UTC = _any("utc gmt")


@lru_cache(maxsize=4096)
def plain(text: str) -> str:
    """Reduce 'Metering.TotWhOut' and 'Énergie_soutirée' to lower-case words without accents."""
    text = unicodedata.normalize("NFKD", text[:300].replace("ø", "o"))
    text = "".join(c for c in text if not unicodedata.combining(c))
    text = re.sub(r"(?<![\d.])1\.(?:8|29)\.(?:0|(\d))(?!\d)", r" obisimport \1 ", text)
    text = re.sub(r"(?<![\d.])2\.(?:8|29)\.(?:0|(\d))(?!\d)", r" obisexport \1 ", text)
    text = re.sub(r"\bA\+|\+A\b", " aplus ", text)
    text = re.sub(r"\bA-(?!\w)|(?<!\w)-A\b", " aminus ", text)
    text = re.sub(r"[€$£]", " currency ", re.sub(r"(?i)kwh", " kwh ", text))
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).lower()
    return " ".join(re.findall(r"m3|[^\W\d_]+|\d+", text))


def says(meaning: re.Pattern[str], text: str) -> bool:
    return meaning.search(plain(text)) is not None


@lru_cache(maxsize=4096)
def unit(cell: str) -> str | None:
    """Return the unit that a cell consists of."""
    text = unicodedata.normalize("NFKC", cell).strip("[]() ")
    known = _CASED_UNITS.get(text) or _UNITS.get(re.sub(r"[ .·]", "", text.lower()))
    return known or (FOREIGN if _FOREIGN_UNIT.fullmatch(text) else None)


def unit_within(text: str) -> str | None:
    """Return the unit that a header or title mentions."""
    if re.search(r"(?i)(/|\bper )\s?[km]?wh", text):
        return FOREIGN
    for bracketed in re.findall(r"[(\[]([^()\[\]]{1,8})[)\]]", text):
        if named := unit(bracketed):
            return named
    for mention in _MENTIONS:
        if match := mention.search(text):
            return unit(match[0])
    return None


def names_a_flow(text: str) -> bool:
    return any(says(meaning, text) for meaning in (FROM_GRID, TO_GRID, CONSUMED, PRODUCED))
