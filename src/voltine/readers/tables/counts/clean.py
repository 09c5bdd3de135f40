"""A scheme's counts and annual totals, with any visits and sites tables, to sites, visits and counts."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from voltine.config.tables import Counts
from voltine.errors import InputError
from voltine.inference.arrays import Array
from voltine.readers.files.header import Header, TableKind, header_key
from voltine.readers.files.table import Table, read_table, read_tables
from voltine.readers.layouts import roles
from voltine.readers.ledger import Ledger
from voltine.readers.tables.counts.cleaned import CleanCounts
from voltine.readers.tables.counts.effort_columns import EffortColumn, read_effort
from voltine.readers.tables.counts.makers import VisitMakers, visit_makers
from voltine.readers.tables.counts.offsets import Measured, VisitOffsets, visit_effort
from voltine.readers.tables.counts.row_counts import Naming
from voltine.readers.tables.counts.survey import Survey, read_annual, read_weekly
from voltine.readers.tables.counts.views import CountView, count_views
from voltine.readers.tables.counts.zeros import with_zeros
from voltine.readers.tables.sites.locations import SiteRows, locate_sites, read_site_rows, region_labels
from voltine.readers.values.covariates import per_group, read_covariates, varies
from voltine.readers.values.months import gives_only_months, months_only_describe_totals, with_months
from voltine.readers.values.timing import TIME_NEED
from voltine.scheme.names import species_names
from voltine.scheme.season import Season
from voltine.scheme.taxa import sensitive_names
from voltine.scheme.views import View, views_of

_COUNTS = TableKind(
    "counts",
    roles.COUNTS,
    ("site", "count", f"{TIME_NEED}|year"),
    extras=True,
    wide=True,
    whole_rows=True,
    lenient=roles.LENIENT,
)
_TOTALS = replace(_COUNTS, name="totals", vocabulary=roles.TOTALS, needs=("site", "count", "year"))
_VISIT_COLUMNS = ["site", "year", "week", "day"]


def read_counts(
    source: Counts,
    *,
    season: Season,
    season_given: bool,
    synonyms: dict[str, list[str]],
    crs: str | None,
    region_columns: tuple[str, ...] = (),
    sensitive: Sequence[str] = (),
) -> CleanCounts:
    """Read and clean a scheme's counts. Week numbers are held to the season only if `season_given`."""
    named = (source.effort, *region_columns)
    naming = Naming(synonyms=synonyms, sensitive=list(sensitive))
    tables = _read_by_kind(source, named)
    ledger = next(iter(tables.values())).ledger
    totals = [tables[True]] if True in tables else []
    totals += [read_table(source.totals, replace(_TOTALS, named=named), ledger)] if source.totals else []
    if len(totals) > 1:
        raise InputError("There are annual totals in both `counts.path` and `counts.totals`. List them all under one.")
    if source.visits and False not in tables:
        raise InputError(
            f"{totals[0].headers[0].where}: the counts have no date or week to match with `counts.visits`."
        )
    surveys = []
    if False in tables:
        surveys.append(with_zeros(read_weekly(tables[False], source, season, season_given, naming), source, naming))
    surveys += [read_annual(table, _settings_of(table, source), naming, alone=not surveys) for table in totals]

    site_names = pd.Index(sorted({name for survey in surveys for name in survey.visits.sites}), dtype=str)
    site_rows = (
        read_site_rows(source.sites, site_names, ledger, named, routed=surveys[0].routed) if source.sites else None
    )
    of_sites = read_effort(site_rows.table, source, site=site_rows.site, group=site_rows.site) if site_rows else None
    species, counts, code_of = _joined_counts(surveys, synonyms)
    hidden = sensitive_names(list(sensitive), synonyms, species)
    for survey, codes in zip(surveys, code_of, strict=True) if hidden else ():
        survey.table.tally.sensitive = np.append(np.isin(species, hidden)[codes], False)[survey.code]
    views = _views(species, counts, hidden)
    measured = [_of_own_sites(survey, site_names, site_rows, of_sites, alone=len(surveys) == 1) for survey in surveys]
    efforts = [_effort(surveys, source, measured, code_of, np.isin(species, view.held)) for view in views]
    if hidden:  # each view has made the same notes on effort
        ledger.guesses[:] = dict.fromkeys(ledger.guesses)
    sites, crs = _sites_and_covariates(surveys, site_names, site_rows, crs)
    first = surveys[0]
    clean = CleanCounts(
        species=species,
        sensitive=hidden,
        views=views,
        sites=sites,
        site_titles=site_rows.titles(len(sites)) if site_rows else np.full(len(sites), "", object),
        crs=crs,
        regions={column: _regions(column, surveys, site_names, site_rows) for column in region_columns},
        visits=pd.concat([_renumbered(survey, site_names) for survey in surveys], ignore_index=True),
        annual=np.concatenate([np.full(len(survey.visits), survey.annual) for survey in surveys]),
        listed=np.concatenate([survey.listed for survey in surveys]),
        known_without_species=np.concatenate([survey.known_without_species for survey in surveys]),
        counts=counts,
        efforts=efforts,
        weeks=_weeks(first, season, season_given),
        dated=first.dated,
        by_month=first.monthly,
        months=np.concatenate([_months(survey) for survey in surveys]) if first.dated or first.monthly else None,
        ledger=ledger,
    )
    return replace(clean, makers=[_makers(clean, view, surveys, code_of) for view in count_views(clean)])


def _read_by_kind(source: Counts, named: tuple[str, ...]) -> dict[bool, Table]:
    """Read the files into a table of annual totals, under True, and a table of the others.

    Beside dated or weekly counts, a file that gives only months holds totals, each with the month of its count.
    """
    needs = tuple(f"{need}|visit" if source.visits and need != "count" else need for need in _COUNTS.needs)
    layout = replace(_COUNTS, named=named, needs=needs)
    tables = read_tables(source, layout, Ledger(), kind=lambda header: _is_annual(header, source, "month"))
    if False not in tables:
        return tables
    if not source.visits and months_only_describe_totals(tables[False]):
        title = tables[False].title("month")
        totals = read_tables(source, layout, Ledger(), kind=lambda header: _is_annual(header, source))
        totals[True].note(
            f"no species has two months at a site in a year, so column '{title}' is not used. "
            f"`columns: {{month: {title}}}` makes each month a visit."
        )
        return totals
    timed = with_months(tables[False])
    if len({gives_only_months(header, source.constants) for header in timed.headers}) > 1:
        return read_tables(source, layout, Ledger(), kind=lambda header: _is_annual(header, source))
    return tables | {False: timed}


def _settings_of(table: Table, source: Counts) -> Counts:
    """Return the settings for one table of totals, which may have its own codes and first year."""
    own = {key: getattr(table.source, key) for key in ("missing", "first_year")}
    return source.model_copy(update={key: value for key, value in own.items() if value is not None})


def _is_annual(header: Header, source: Counts, *other_times: str) -> bool:
    timing = {"date", "day", "day_of_year", "week", *other_times, *(["visit"] if source.visits else [])}
    return not {*header.roles, *source.constants} & timing


def _weeks(survey: Survey, season: Season, season_given: bool) -> tuple[int, int]:
    """Return the season's first and last weeks. Week numbers set their own, unless the config gives a season."""
    if survey.monthly:
        return 1, survey.season.weeks
    if survey.dated or season_given or survey.annual:
        return 1, season.weeks
    weeks = survey.visits.frame["week"]
    return int(weeks.min()), int(weeks.max())


def _months(survey: Survey) -> Array:
    visits = survey.visits.frame
    if survey.annual:
        return np.zeros(len(visits), np.int8)
    days = survey.season.dates_of(visits["year"].to_numpy(), visits["day"].to_numpy())
    return (days.astype("datetime64[M]").astype(np.int64) % 12 + 1).astype(np.int8)


def _held_rows(survey: Survey, codes: Array, is_held: Array) -> Array:
    """Return whether each of a survey's rows is of one of some species (a mask), or of none."""
    return np.append(is_held[codes], True)[survey.code]


def _makers(clean: CleanCounts, view: CountView, surveys: list[Survey], code_of: list[Array]) -> VisitMakers:
    is_held = np.isin(clean.species, view.view.held)
    held_rows = [_held_rows(survey, codes, is_held) for survey, codes in zip(surveys, code_of, strict=True)]
    return visit_makers(surveys, held_rows, clean.visits.assign(annual=clean.annual), view.visits)


def _views(species: list[str], counts: pd.DataFrame, sensitive: list[str]) -> list[View]:
    """If only sensitive species were ever counted, no transect can be shown, so the others share their view."""
    counted = {species[code] for code in counts["species"][counts["count"] > 0].unique()}
    return views_of(species, species if sensitive and counted <= set(sensitive) else sensitive)


def _of_own_sites(
    survey: Survey, site_names: pd.Index, site_rows: SiteRows | None, of_sites: EffortColumn | None, *, alone: bool
) -> Measured | None:
    """The sites table's effort for a survey. A transect's length says nothing of an egg count at the same place."""
    if site_rows is None or of_sites is None or (survey.annual and not alone):
        return None
    own_site = np.append(survey.visits.sites.get_indexer(site_names), -1)[site_rows.site]
    return site_rows.table, own_site, of_sites


def _effort(
    surveys: list[Survey], source: Counts, of_sites: list[Measured | None], code_of: list[Array], is_held: Array
) -> VisitOffsets:
    """The effort of all the surveys' visits, in a view that holds some of the species (a mask)."""
    efforts = []
    for survey, measured, codes in zip(surveys, of_sites, code_of, strict=True):
        efforts.append(visit_effort(survey, source, measured, _held_rows(survey, codes, is_held)))
    title = next((effort.title for effort in efforts if effort.title), None)
    if source.effort not in ("auto", "none") and not title:
        raise InputError(
            f"`counts.effort` names '{source.effort}', which is in none of the counts, visits and sites tables."
        )
    by_section = efforts[0].by_section
    return VisitOffsets(
        values=_joined_effort(efforts),
        kilometres=np.concatenate([effort.kilometres for effort in efforts]),
        title=title,
        routes=efforts[0].routes,
        by_section=None if by_section is None else by_section.assign(species=code_of[0][by_section["species"]]),
    )


def _joined_effort(efforts: list[VisitOffsets]) -> Array | None:
    if all(effort.values is None for effort in efforts):
        return None
    return np.concatenate([np.ones(len(one.kilometres)) if one.values is None else one.values for one in efforts])


def _renumbered(survey: Survey, site_names: pd.Index) -> pd.DataFrame:
    frame = survey.visits.frame
    return frame.assign(site=site_names.get_indexer(survey.visits.sites).astype(np.int32)[frame["site"]])


def _joined_counts(
    surveys: list[Survey], synonyms: dict[str, list[str]]
) -> tuple[list[str], pd.DataFrame, list[Array]]:
    """The species of all the surveys, their counts, and for each survey the new codes of its species."""
    spellings = [name for survey in surveys for name in survey.species]
    shown = dict(zip(spellings, species_names(spellings, range(len(spellings), 0, -1), synonyms), strict=True))
    species, parts, codes, first = pd.Index(sorted(set(shown.values()))), [], [], 0
    for survey in surveys:
        codes.append(species.get_indexer([shown[name] for name in survey.species]).astype(np.int32))
        parts.append(
            survey.counts.assign(species=codes[-1][survey.counts["species"]], visit=survey.counts["visit"] + first)
        )
        first += len(survey.visits)
    counts = parts[0] if len(parts) == 1 else pd.concat(parts).sort_values("species", kind="stable", ignore_index=True)
    return species.tolist(), counts, codes


def _site_of_rows(survey: Survey, site_names: pd.Index) -> tuple[Array, Array]:
    """The positions of the rows that belong to a visit, and each one's place among all the sites."""
    rows = np.flatnonzero(survey.visit >= 0)
    return rows, _renumbered(survey, site_names)["site"].to_numpy()[survey.visit[rows]]


def _regions(column: str, surveys: list[Survey], site_names: pd.Index, site_rows: SiteRows | None) -> Array:
    """From the sites table, or else from the counts' own rows."""
    found: list[tuple[Table, Array, Array]] = [(survey.table, *_site_of_rows(survey, site_names)) for survey in surveys]
    found = [(site_rows.table, site_rows.rows, site_rows.site[site_rows.rows]), *found] if site_rows else found
    labels = None
    for table, rows, site in found:
        title = next((title for title in table.extras if header_key(title) == header_key(column)), None)
        if title is not None:
            own = region_labels(table, title, rows, site, site_names)
            labels = own if labels is None else np.where(labels == "", own, labels)
    if labels is None:
        names = ", ".join(found[0][0].extras) or "none"
        raise InputError(
            f"The sites and counts lack the column '{column}', which `regions.column` or `abundance.trend_by` names. "
            f"Other columns: {names}."
        )
    return labels


def _locating(table: Table, rows: Array, site: Array) -> Array:
    """Which of these rows give their site's place. A sensitive species' do so only where the site has no others."""
    if table.tally.sensitive is None:
        return np.ones(len(rows), bool)
    is_public = ~table.tally.sensitive[rows]
    return is_public | ~np.isin(site, site[is_public])


def _sites_and_covariates(
    surveys: list[Survey], site_names: pd.Index, site_rows: SiteRows | None, crs: str | None
) -> tuple[pd.DataFrame, str | None]:
    """The sites and their CRS. The counts' other columns join the sites or the visits."""
    n_sites = len(site_names)
    sites, crs = (
        site_rows.described(n_sites, crs) if site_rows else (pd.DataFrame(np.nan, range(n_sites), ["x", "y"]), crs)
    )
    inline = sites["x"].isna().all()
    for survey in surveys:
        table, visits, (rows, site) = survey.table, survey.visits, _site_of_rows(survey, site_names)
        if inline:
            locating = _locating(table, rows, site)
            places, crs = locate_sites(table, rows[locating], site[locating], n_sites, crs)
            sites[["x", "y"]] = sites[["x", "y"]].fillna(places)
        for name, values in read_covariates(table, rows).items():
            if name in sites or name in visits.frame:
                continue
            if not varies(values, site):
                sites = sites.join(per_group(values.to_frame(), site, n_sites))
            elif not varies(values, survey.visit[rows]):
                visits.frame = visits.frame.join(per_group(values.to_frame(), survey.visit[rows], len(visits)))
            elif header_key(str(name)) == "weight":
                table.warn(
                    f"column '{name}' differs between the species of a site and year, and is not used. To weight each "
                    "species in its own way, give each a config of its own."
                )
            else:
                table.note(f"column '{name}' varies within a visit, and is not a covariate.")
    for level, covariates in (
        ("site", sites.columns[2:]),
        ("visit", surveys[0].visits.frame.columns.drop(_VISIT_COLUMNS)),
    ):
        if len(covariates):
            surveys[0].table.note(f"the {level} covariates are {', '.join(covariates)}.")
    sites.insert(0, "site", site_names)
    return sites, crs
