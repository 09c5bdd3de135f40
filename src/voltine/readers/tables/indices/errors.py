"""The indices' standard errors, from a column of them or from 95% limits."""

import re

import numpy as np
import pandas as pd
from scipy.special import ndtri

from voltine.errors import InputError
from voltine.inference.arrays import Array
from voltine.readers.files.header import header_key
from voltine.readers.files.table import Table
from voltine.readers.tables.indices.values import LOG_OF_BASE, Values, read_coded

_Z = ndtri(0.975)
_MOST_OUTSIDE = 0.2
"""Bootstrap limits can miss their own estimate, but not in more than this share of the rows."""

_LARGEST_USUAL_ERROR = 2
"""The median error, as a share of the index, beyond which the errors must be on another scale."""

_LIKE_AN_ERROR = re.compile(r".*(err|variance|conf|limit|lower|upper).*|(cv|var|ci|se|sd)(index|\d*)")


def read_errors(table: Table, values: Values, missing: list[str]) -> Array:
    """Return each row's standard error on the scale of the index itself, or NaN where it has none."""
    has_limits = "lower" in table and "upper" in table
    limits_chose_the_column = has_limits and "index" in table and "log10_index" in table
    limits_are_named = has_limits and "lower" in table.source.columns and "se" not in table.source.columns
    if "se" in table and not (limits_chose_the_column or limits_are_named):
        title = table.title("se")
        se = _from_standard_errors(table, values, missing)
    elif has_limits:
        title = table.title("upper")
        se = _from_limits(table, values, missing)
        table.note(f"the errors are from '{table.title('lower')}' and '{title}', which are taken as 95% limits.")
    else:
        _require_none_overlooked(table)
        return np.full(len(table), np.nan)

    has_both = (values.index > 0) & (se > 0)
    if has_both.any() and np.median(se[has_both] / values.index[has_both]) > _LARGEST_USUAL_ERROR:
        raise InputError(
            f"{table.tally.files[0]}, column '{title}': most errors are over twice their index, so they seem to be on "
            f"another scale than '{table.title(values.role)}'. Give both on one scale, or do without the errors by "
            "setting `columns: {se: null, lower: null, upper: null}`."
        )
    return se


def _numbers(table: Table, role: str, missing: list[str]) -> Array:
    """Read the kept rows' numbers, and stop at any other text."""
    numbers = read_coded(table, role, missing)
    is_endless = table.matches(role, "[-+]?inf(inity)?")
    _stop_at(table, role, numbers.unreadable & ~is_endless, "this is not a number. Correct it, or leave it blank")
    return np.where(table.tally.kept, numbers.values, np.nan)


def _stop_at(table: Table, role: str, is_wrong: Array, fault: str) -> None:
    rows = np.flatnonzero(is_wrong & table.tally.kept)
    if len(rows):
        raise InputError(f"{table.where(rows[0], table.title(role))}: {fault}.")


def _from_standard_errors(table: Table, values: Values, missing: list[str]) -> Array:
    se = _numbers(table, "se", missing)
    _stop_at(table, "se", se < 0, "an error cannot be negative. If this marks a blank, list it in `indices.missing`")
    return se if values.scale == "linear" else se * LOG_OF_BASE[values.scale] * values.index


def _from_limits(table: Table, values: Values, missing: list[str]) -> Array:
    lower = _numbers(table, "lower", missing)
    upper = _numbers(table, "upper", missing)
    _stop_at(table, "lower", lower > upper, "the lower limit is above the upper one. Correct it, or check `columns`")
    written = values.written
    is_outside = (written < lower) | (written > upper)
    if is_outside.sum() > _MOST_OUTSIDE * np.isfinite(upper - lower).sum():
        fault = (
            "the index is outside its limits, here and in many other rows. Name the index's own limits with `columns`, "
            "or do without by setting `columns: {lower: null, upper: null}`"
        )
        _stop_at(table, values.role, is_outside, fault)
    if values.scale != "linear":
        return (upper - lower) / (2 * _Z) * LOG_OF_BASE[values.scale] * values.index

    # Limits are usually even about the index or about its log, and each row shows which.
    with np.errstate(all="ignore"):
        is_even_in_logs = np.abs(np.sqrt(lower * upper) - written) < np.abs((lower + upper) / 2 - written)
        in_logs = written * np.log(upper / lower) / (2 * _Z)
    in_units = np.where(lower > 0, (upper - lower) / 2, np.abs(upper - written)) / _Z
    return np.where(is_even_in_logs & (lower > 0), in_logs, in_units)


def _require_none_overlooked(table: Table) -> None:
    """Stop at one limit without the other, and warn of a column that looks like errors of an unknown kind."""
    for role, other in (("lower", "upper"), ("upper", "lower")):
        if role in table:
            raise InputError(
                f"{table.tally.files[0]}: column '{table.title(role)}' is the {role} limit, and there is no {other} "
                f"one. Name it with `columns: {{{other}: NAME}}`, or do without by setting `columns: {{{role}: null}}`."
            )
    if table.source.columns.keys() & {"se", "lower", "upper"}:
        return
    for name in dict.fromkeys(name for header in table.headers for name in header.names):
        if _LIKE_AN_ERROR.fullmatch(header_key(name)):
            table.warn(
                f"column '{name}' is not used, and the indices have no errors. Name standard errors with "
                "`columns: {se: NAME}`, or 95% limits with `columns: {lower: NAME, upper: NAME}`."
            )


def with_blanks_filled(table: Table, rows: pd.DataFrame) -> pd.Series:
    """Complete the `se` of each series that has any. One whose errors are all zero has none.

    A blank in a base year, where the index is 1 or 100, is zero. Any other takes the series' usual relative error.
    """
    series = [rows["species"], rows["region"]]
    is_informative = (rows["se"] > 0) & (rows["index"] > 0)
    usual = (rows["se"] / rows["index"]).where(is_informative).groupby(series).transform("median")
    is_base = rows["index"].isin([1, 100]) & ~(rows["se"] == 0).groupby(series).transform("any")
    se = rows["se"].mask(rows["se"].isna() & is_base, 0)
    if n_filled := int((se.isna() & usual.notna()).sum()):
        table.note(f"{n_filled:,} blank errors take the median error of their own series, as a share of the index.")
    has_none = usual.isna().groupby(series).all() & (usual.groupby(series).size() > 1)
    if has_none.any() and usual.notna().any():
        table.warn(
            f"{has_none.sum():,} of {len(has_none):,} series have no errors, such as that of {has_none.idxmax()[0]}. "
            "Their trends take limits from the scatter of the years, and an indicator that has one gets no yearly "
            "limits. Give their errors, or leave them out of the group."
        )
    return se.fillna(usual * rows["index"]).where(usual.notna())
