"""The fractions that the user's numbers stand for, without any rounding."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from onemachine.problem.arrays import Floats, Numbers, Whole

LARGEST_NUMBER = 4 * 10**18  # the difference of any two still fits a 64-bit integer
MOST_READINGS = 60  # each passes over the column once


@dataclass(frozen=True)
class Rationals:
    """A column as `numerators / denominator`.

    A float stands for the decimal or the simple fraction that it is nearest to: 0.1 for a tenth, 0.333... for a third.
    One that is neither came out of a calculation. It is taken as it is, and its `noise` is its last binary digit.
    """

    numerators: Whole
    denominator: int
    noise: Floats

    @classmethod
    def of(cls, values: Numbers) -> Rationals:
        noise = np.zeros(len(values))
        if values.dtype.kind != "f":
            return cls(values, 1, noise)
        parts, calculated = _typed_parts(values)
        if len(calculated):
            parts.append((calculated, cls.binary(values[calculated])))
            noise[calculated] = np.spacing(np.abs(values[calculated]))
        denominator = math.lcm(*(part.denominator for _, part in parts))
        scaled = [part.over(denominator) for _, part in parts]
        numerators = np.empty(len(values), np.result_type(*scaled))
        for (places, _), part in zip(parts, scaled, strict=True):
            numerators[places] = part
        return cls(numerators, denominator, noise)

    @classmethod
    def binary(cls, values: Floats) -> Rationals:
        """Take each float as the binary fraction that it is."""
        mantissa, exponent = np.frexp(values)
        places = max(0, 53 - int(exponent.min(initial=53)))
        digits = np.ldexp(mantissa, 53).astype(np.int64).astype(object)
        return cls(digits << (exponent + (places - 53)).astype(object), 1 << places, np.zeros(len(values)))

    def over(self, denominator: int) -> Whole:
        """Return the numerators over a multiple of the denominator."""
        return times(self.numerators, denominator // self.denominator)

    def plus(self, other: Rationals) -> Rationals:
        denominator = math.lcm(self.denominator, other.denominator)
        return Rationals(self.over(denominator) + other.over(denominator), denominator, self.noise + other.noise)


def as_fraction(number: float) -> Fraction:
    """Return the fraction that one of the user's numbers stands for."""
    exact = Rationals.of(np.array([number]))
    return Fraction(int(exact.numerators[0]), exact.denominator)


def times(numbers: Whole, factor: int) -> Whole:
    """Multiply, in Python's integers where 64 bits are too few."""
    if factor == 1:
        return numbers
    fits = numbers.dtype != object and max(1, int(np.abs(numbers).max(initial=0))) * factor <= LARGEST_NUMBER
    return (numbers if fits else numbers.astype(object)) * factor


def minus(numbers: Whole, amount: int) -> Whole:
    return (numbers if abs(amount) <= LARGEST_NUMBER else numbers.astype(object)) - amount


def divided(numbers: Whole, divisor: int) -> Whole:
    """Divide and round down, by a number of any size."""
    return numbers if divisor == 1 else (numbers if divisor <= LARGEST_NUMBER else numbers.astype(object)) // divisor


def narrowed(numbers: Whole) -> Whole:
    """Return 64-bit integers if the numbers allow."""
    is_small = numbers.dtype == object and np.abs(numbers).max(initial=0) <= LARGEST_NUMBER
    return numbers.astype(np.int64) if is_small else numbers


def total(numbers: Whole) -> int:
    fits = numbers.dtype != object and np.abs(numbers).sum(dtype=float) < LARGEST_NUMBER
    return int(numbers.sum()) if fits else sum(numbers.tolist())


def common_divisor(*columns: Whole) -> int:
    """Return the greatest common divisor of all the numbers, or 1 if they are all 0."""
    return math.gcd(*(int(np.gcd.reduce(column, initial=0)) for column in columns)) or 1


def _typed_parts(values: Floats) -> tuple[list[tuple[Numbers, Rationals]], Numbers]:
    """Group the values by a denominator that they share, and return the places of those that have none."""
    is_whole = values == np.rint(values)
    parts = [(np.flatnonzero(is_whole), Rationals(values[is_whole].astype(np.int64), 1, np.zeros(0)))]
    left, passed = np.flatnonzero(~is_whole), 0
    for _ in range(MOST_READINGS):
        if passed == len(left):
            break
        denominator = _denominator_of(float(values[left[passed]]))
        if denominator is None:
            passed += 1
            continue
        scaled = np.rint(values[left] * denominator)
        fits = (scaled / denominator == values[left]) & (np.abs(scaled) < 2.0**50)
        fits[:passed] = False
        parts.append((left[fits], Rationals(scaled[fits].astype(np.int64), denominator, np.zeros(0))))
        left, passed = left[~fits], passed + (not fits[passed])
    return parts, left


def _denominator_of(value: float) -> int | None:
    """Return a denominator for the decimal or simple fraction that `value` stands for, if there is one."""

    def has_digits(count: int) -> bool:
        return float(f"{value:.{count}g}") == value

    if not has_digits(13):
        # Fractions with a larger denominator lie so close together that one would match by chance.
        largest = int(min(86_400, max(1, math.sqrt(0.1 / math.ulp(value)))))
        if float(simple := Fraction(value).limit_denominator(largest)) == value:
            return 86_400 if 86_400 % simple.denominator == 0 and abs(value) < 1e9 else simple.denominator
    denominator = Fraction(repr(value)).denominator
    return denominator if has_digits(15) and denominator < 10**22 else None
