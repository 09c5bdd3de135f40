"""What a user can do about each reason for dropping a row."""

_OF_ANY_TABLE = {
    "more cells than the header": "Quote the cells that hold the separator, or name the columns in `header`.",
    "rejected by a verifier": "If a word is misread, give its meaning with `words: {verification: {WORD: accepted}}`.",
    "captive or cultivated": "To keep them, set `columns: {captive: null}`.",
    "flagged by its provider": "To keep them, set `columns: {issue: null}`.",
    "fossil or living collection": "If the living specimens are wild ones, list `living` and the others in `bases`.",
    "other basis of record": "`bases` lists those that are kept. For records that give none, add `unstated`.",
    "above species rank": "Only species are analysed. To keep a genus, name it as an aggregate in `species.synonyms`, "
    "as in `Pieris agg.: [Pieris]`, and set `columns: {rank: null}`.",
    "unconfirmed": "`unconfirmed: keep` keeps them.",
    "other life stage": "`life_stages` lists those that are kept. For records that give no stage, add `unknown`.",
    "unknown word": "Give each word's meaning in `words`.",
    "imprecise date": "Each row needs its day. If another column has it, name that with `columns: {date: NAME}`.",
    "unreadable date": "Give their pattern as `date_format`, such as %d/%m/%Y, or correct them.",
    "unreadable month": "Give each month as a number or an English name, or choose with `columns: {month: NAME}`.",
    "date in the future": "Correct their years, or give their pattern as `date_format`.",
    "out of season": "Set `season` to the months that are surveyed.",
    "no location": "If other columns have it, name them with `columns: {latitude: NAME, longitude: NAME}`.",
    "unreadable location": "Name the right columns in `columns`, and give `crs` for eastings and northings.",
    "imprecise location": "Raise `grid.resolution` to the size of the squares, in metres.",
    "outside the grid": "Check the table's `crs`, and that `regions` or `land_cover` covers the records.",
    "far from the other records": "Correct their coordinates or, if they are right, give a study area in `regions`.",
    "cell recorded in too few years": "Lower `occupancy.min_years`, or raise `grid.resolution` to join cells.",
    "site never visited": "Name the column that has the sites as the counts spell them, with `columns: {site: NAME}`.",
    "visit not completed": "To count those visits, set `columns: {completed: null}`.",
    "not in the visits table": "Add their visits to `visits`, spelt as they are here.",
    "count is not a whole number": "Correct them, choose with `columns: {count: NAME}`, or list a code in `missing`.",
    "quantity is not a count": "If it is one, set `words: {quantity_type: {WORD: individuals}}`.",
    "outside the survey's scope": "If those surveys looked for every species, set `columns: {target: null}`.",
    "another count of the visit is unusable": "Correct the other count, which dropped.csv lists.",
}
_OF_ONE_TABLE = {
    ("counts", "duplicate"): "`counts.repeats: sum` adds them instead.",
    ("counts", "imprecise date"): "Each row needs its day. For monthly counts, set `columns: {month: NAME}`.",
    ("totals", "duplicate"): "`counts.repeats: sum` adds them instead.",
    ("nmixture", "duplicate"): "A visit keeps its largest count. Tell visits apart with `columns: {visit: NAME}`.",
    ("nmixture", "count is not a whole number"): "Correct them, or choose with `columns: {count: NAME}`.",
}


def remedy_for(source: str, reason: str) -> str:
    """Return the advice on a table's rows that were dropped for a reason, or "" if there is none.

    >>> remedy_for("counts", "no site")
    'Fill them in, or name another column with `columns: {site: NAME}`.'
    """
    if remedy := _OF_ONE_TABLE.get((source, reason)) or _OF_ANY_TABLE.get(reason):
        return remedy
    fault, _, role = reason.partition(" ")
    if fault not in ("no", "unreadable") or " " in role:
        return ""
    action = "Fill them in" if fault == "no" else "Correct them"
    return f"{action}, or name another column with `columns: {{{role}: NAME}}`."
