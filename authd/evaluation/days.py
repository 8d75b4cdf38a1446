"""Dates as people and spreadsheets write them, read alike under every locale."""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from datetime import date

# Where the day, month and year stand in a date of three numbers.
ORDERS = ("dmy", "mdy", "ymd")
# In English, German, French, Spanish, Italian, Portuguese and Dutch, without accents.
_MONTHS = (
    "january januar janner janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz maerz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_WEEKDAYS = (
    "monday montag lundi lunes lunedi segunda maandag",
    "tuesday dienstag mardi martes martedi terca dinsdag",
    "wednesday mittwoch mercredi miercoles mercoledi quarta woensdag",
    "thursday donnerstag jeudi jueves giovedi quinta donderdag",
    "friday freitag vendredi viernes venerdi sexta vrijdag",
    "saturday samstag sonnabend samedi sabado sabato zaterdag",
    "sunday sonntag dimanche domingo domenica zondag",
)
_TIME = re.compile(
    r"(?:(?<=\d)t|(?<![\d:]))\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?(?:\s*[ap]\.?m\b\.?)?"
    r"(?:\s*(?:z|uhr|utc|gmt|[a-z]{1,3}[sde]t)\b)?(?:\s*[+-]\d\d?(?::?\d\d)?\b)?"
    r"|\b\d\d?\s*[ap]\.?m\b\.?"
)
_FILLER = re.compile(r"(?<=\d)(?:st|nd|rd|th|er|o)\b|\b(?:of|the|at|de|den|um|feira)\b|[年月日년월일]")
_COMPACT = re.compile(r"^(\d{4})(\d\d)(\d\d)(?:t\d{4,6}z?)?(?!\d)")
_YEAR_FIRST_WITH_TIME = re.compile(r"(\d{4}[-/.]\d\d?[-/.]\d\d?)[ t]\d\d?:.*")
_LONGEST = 80
_FIRST_YEAR = 1969  # of the century that two digits can mean, as in POSIX


def readings(text: str) -> dict[str, date]:
    """The date that `text` is in each order that fits it. One that spells itself out fits them all."""
    parts = _parts(text) if len(text) <= _LONGEST else []
    weekdays: set[int] = set()
    if len(parts) == 4 and not (weekdays := _named(parts.pop(0 if parts[0].isalpha() else -1), _WEEKDAYS, 2)):
        return {}
    if len(parts) != 3:
        return {}
    if any(map(str.isalpha, parts)) or len(parts[0]) == 4:
        found = dict.fromkeys(ORDERS, _date(parts, _evident_order(parts)))
    else:
        found = {order: _date(parts, order) for order in ORDERS}
    return {order: day for order, day in found.items() if day and day.isoweekday() in (weekdays or range(8))}


def agreed(column: Sequence[dict[str, date]]) -> list[date | None]:
    """Each row's date, or None where the orders that fit the whole column leave it in doubt."""
    orders = [order for order in ORDERS if all(order in row for row in column)]
    choices = ({row[order] for order in orders or row} for row in column)
    return [days.pop() if len(days) == 1 else None for days in choices]


def _parts(text: str) -> list[str]:
    bare = "".join(
        each for each in unicodedata.normalize("NFKD", text.casefold()) if unicodedata.category(each) != "Mn"
    )
    bare = unicodedata.normalize("NFC", bare)
    if year_first := _YEAR_FIRST_WITH_TIME.fullmatch(bare):
        bare = year_first[1]
    bare = _FILLER.sub(" ", _TIME.sub(" ", _COMPACT.sub(r"\1-\2-\3 ", bare), count=1))
    return [] if re.search(r"[^a-z0-9\s,./'()-]", bare) else re.findall(r"[a-z]+|[0-9]+", bare)


def _evident_order(parts: list[str]) -> str:
    """Beside a month's name, a short year comes last, as spreadsheets write it."""
    if parts[0].isalpha():
        return "mdy"
    return "ymd" if len(parts[0]) == 4 else "dmy"


def _date(parts: list[str], order: str) -> date | None:
    day, month, year = (parts[order.index(letter)] for letter in "dmy")
    if len(day) > 2 or len(year) not in (2, 4):
        return None
    with suppress(ValueError):
        [number] = _named(month, _MONTHS, 3) if month.isalpha() else [int(month)]
        in_full = int(year) if len(year) == 4 else _FIRST_YEAR + (int(year) - _FIRST_YEAR) % 100
        return date(in_full, number, int(day))
    return None


def _named(word: str, names: Sequence[str], fewest_letters: int) -> set[int]:
    """The numbers, from 1, of those whose name begins so."""
    return {
        number
        for number, spellings in enumerate(names, 1)
        if len(word) >= fewest_letters and any(name.startswith(word) for name in spellings.split())
    }
