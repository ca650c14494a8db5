"""Formatting of times and amounts for people to read."""

from datetime import datetime
from decimal import Decimal

_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


def elapsed_text(seconds: float) -> str:
    """Format a time as a player does: 1:05, or 1:02:03."""
    minutes, seconds = divmod(int(seconds + 1e-6), 60)
    hours, minutes = divmod(minutes, 60)
    return f"{hours}:{minutes:02}:{seconds:02}" if hours else f"{minutes}:{seconds:02}"


def length_text(seconds: float) -> str:
    """Format a duration, such as 2.5 s, 3 min 5 s or 2 h 10 min."""
    if seconds < 59.5:
        return f"{float(f'{seconds:.2g}'):g} s"
    minutes, rest = divmod(round(seconds), 60)
    if minutes < 60:
        return f"{minutes} min" + f" {rest} s" * bool(rest)
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h" + f" {minutes} min" * bool(minutes)


def amount_text(amount: float) -> str:
    """Format a number with three significant digits, or whole from 100, without an exponent."""
    return f"{amount:,.0f}" if amount >= 100 else f"{Decimal(f'{amount:.3g}'):f}"


def day_text(moment: datetime, *, year: bool = True) -> str:
    """Format a date such as 5 Mar 2024, in English whatever the locale."""
    return f"{moment.day} {_MONTHS[moment.month - 1]}" + f" {moment.year}" * year
