"""Units of length, weight and time."""

LENGTH_UNITS = {"mm": 1.0, "cm": 10.0, "in": 25.4, "m": 1000.0}  # in millimetres
KILOGRAMS = dict.fromkeys(("kg", "kgs", "kilos", "kilograms"), 1.0)
KILOGRAMS |= dict.fromkeys(("g", "grams"), 0.001)
KILOGRAMS |= dict.fromkeys(("lb", "lbs", "pounds"), 0.45359237)
DAYS_PER_YEAR = 365.25
TIME_UNITS = {"days": DAYS_PER_YEAR, "weeks": DAYS_PER_YEAR / 7, "months": 12.0}
TIME_UNITS |= {"quarters": 4.0, "years": 1.0}  # in a year

_SPELLINGS = {
    "mm": "mm mms millimetre millimetres millimeter millimeters",
    "cm": "cm cms centimetre centimetres centimeter centimeters",
    "in": 'in ins inch inches "',
    "m": "m metre metres meter meters",
    "days": "d day days dph",
    "weeks": "wk wks week weeks",
    "months": "mo month months",
    "years": "y yr yrs year years",
}
_UNIT_OF = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}
# These are units only where a span of time is expected: elsewhere "mon" may be part of a date.
_OF_SPANS = {
    "days": "dy dys daily dpf dah",
    "weeks": "weekly wph",
    "months": "mon mons mos mth mths mnth mnths monthly",
    "quarters": "qtr qtrs quarter quarters quarterly",
}
SPAN_UNITS = {word: unit for word, unit in _UNIT_OF.items() if unit in TIME_UNITS}
SPAN_UNITS |= {word: unit for unit, words in _OF_SPANS.items() for word in words.split()}


def unit_called(word: str) -> str | None:
    return _UNIT_OF.get(word.strip().strip("()[]").rstrip(".").casefold())


def spelt(unit: str) -> str:
    """A unit of length as it reads in a sentence."""
    return "inches" if unit == "in" else unit
