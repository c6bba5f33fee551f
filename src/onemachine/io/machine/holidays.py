"""Public holidays, from the `holidays` library, and what its lists leave out."""

from __future__ import annotations

import re
import warnings
from collections import Counter
from datetime import date
from typing import Any

from onemachine.io.cells import folded
from onemachine.problem.errors import InputError, unknown_name

_MOST_REGIONS = 2 / 3  # a holiday of so many is likely the plant's too
_YEARS_COMPARED = 3  # regions are many and slow to list, and their holidays recur


class Holidays:
    """Those of a country or region, such as "DE", "DE-BY" or "US-New York"."""

    def __init__(self, place: Any) -> None:
        import holidays

        country, *rest = re.split(r"[-_/ ]", str(place).strip(), maxsplit=1)
        self.place, self._country = place, {"UK": "GB"}.get(country.upper(), country.upper())
        self._kind: Any = getattr(holidays, self._country, None)
        if not re.fullmatch("[A-Z]{2,3}", self._country) or not callable(self._kind):  # MAY is a number there
            raise InputError(
                f"--holidays: unknown country {place!r:.40}; give its ISO code, such as DE, or DE-BY for a region"
            )
        self._whole = self._kind()
        self._region = self._region_called(rest[0]) if any(rest) else None
        self._years: dict[int, dict[date, str]] = {}
        self._incomplete: set[int] = set()

    def name_on(self, day: date) -> str | None:
        return self._of_year(day.year).get(day)

    def first_gap(self, days: list[date]) -> int | None:
        """Return the first of the days' years for which the library has no holidays, or says that it lacks some."""
        years = sorted({day.year for day in days})
        return next((year for year in years if not self._of_year(year) or year in self._incomplete), None)

    def unofficial(self, days: list[date]) -> list[str]:
        """Name those of the days that are half holidays, or holidays only by custom."""
        kinds = [kind for kind in ("half_day", "de_facto") if kind in self._whole.supported_categories]
        names = self._listed({day.year for day in days}, self._region, kinds) if kinds else {}
        return [f"{day} ({names[day]})" for day in days if day in names and not self.name_on(day)]

    def regional(self, days: list[date]) -> tuple[list[str], list[str]]:
        """If no region was given, name those of the days that are holidays in most regions, and those in fewer."""
        regions = () if self._region else self._whole.subdivisions
        years = set(sorted({day.year for day in days})[:_YEARS_COMPARED])
        lists = {region: self._listed(years, region) for region in regions}
        counts = Counter(day for names in lists.values() for day in names)
        common, rare = list[str](), list[str]()
        for day in (day for day in days if counts[day] and not self.name_on(day)):
            region = next(region for region in regions if day in lists[region])
            text = f"{day} ({lists[region][day]}, as in {self._country}-{region})"
            (common if counts[day] >= _MOST_REGIONS * len(regions) else rare).append(text)
        return common, rare

    def _region_called(self, given: str) -> str:
        codes = {code: code for code in self._whole.subdivisions} | dict(self._whole.subdivisions_aliases)
        code: str | None = next((code for name, code in codes.items() if _letters(name) == _letters(given)), None)
        if code is None:
            known = ", ".join(self._whole.subdivisions) or "none"
            raise InputError(f"--holidays: {unknown_name('region', given, ())}; {self._country} has {known}")
        return code

    def _of_year(self, year: int) -> dict[date, str]:
        if year not in self._years:
            self._years[year] = self._listed({year}, self._region)
        return self._years[year]

    def _listed(self, years: set[int], region: str | None, kinds: list[str] | None = None) -> dict[date, str]:
        days = self._kind(subdiv=region, categories=kinds)
        days.include_sundays = False  # the shifts say whether Sundays are worked; older releases list them for Sweden
        for year in years:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                days.get(date(year, 1, 1))  # which fills in the year
            if any(warning.category in (UserWarning, Warning) for warning in caught):
                self._incomplete.add(year)
        return dict(days)


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", folded(name))
