"""What a taxon's name says of its rank and its kin."""

import difflib
import itertools
import re
from collections import Counter
from collections.abc import Iterable

from voltine.scheme.authors import are_botanical_authors, without_surname
from voltine.scheme.names import matching, name_key, plain_name

_ENGLISH = r"(?:moth|butterfly|ladybird|beetle|bee|bumblebee|blue|white|brown|skipper|fritillary|copper|complex|group)"
_BINOMIAL = rf"[A-Z][a-z]+(?: \([A-Z][a-z]+\))? (?!{_ENGLISH}\b|spp?\b)[a-z][a-z-]+"
_BELOW_SPECIES = re.compile(
    rf"({_BINOMIAL}) (?:(?:subsp|ssp|var|f|form|forma|ab|race)\.? .+"
    rf"|(?!{_ENGLISH}$|agg$|auct$|sensu$|x$)[a-z][a-z-]{{2,}})"
)
_DATED_AUTHORS = re.compile(r" \(?[A-Z][\w.& -]+, ?[0-9]{4}\)?")
_UNNAMED = re.compile(r".+ (spp?|spec|indet)\.?|[A-Z][a-z]+(idae|inae|oidea|optera)")


def is_scientific(name: str) -> bool:
    return re.match(_BINOMIAL, plain_name(name)) is not None


def parent_species(name: str) -> str | None:
    """
    >>> parent_species("Pieris napi ssp. sabellicae Stephens, 1827"), parent_species("Pieris napi agg.")
    ('Pieris napi', None)
    """
    found = _BELOW_SPECIES.fullmatch(plain_name(name).capitalize())
    return found[1] if found and (is_scientific(name) or name.isupper() or name.islower()) else None


def above_species(names: list[str], *, scientific: bool) -> list[str]:
    """A lone word is a genus if two other names have it as theirs, or if the names are known to be scientific.

    >>> above_species(["Pieris", "Pieris sp.", "Pieris napi", "Wall", "Wall lesser"], scientific=False)
    ['Pieris', 'Pieris sp.']
    """
    genera = Counter(plain_name(name).split()[0] for name in names if is_scientific(name) or _UNNAMED.fullmatch(name))
    return [
        name
        for name in names
        if _UNNAMED.fullmatch(plain_name(name))
        or ((word := _lone_word(name)) and (genera[word] > 1 or (scientific and bool(genera))))
    ]


def _lone_word(name: str) -> str | None:
    """Return the one word of a name that has nothing else but its authors."""
    found = re.fullmatch(r"([A-Z][a-z]+)( .+)?", name)
    if found and (not found[2] or _DATED_AUTHORS.fullmatch(found[2]) or are_botanical_authors(found[2])):
        return found[1]
    return None


def sensitive_names(patterns: list[str], synonyms: dict[str, list[str]], names: Iterable[str]) -> list[str]:
    """Those that the patterns match, under any synonym, with their species, subspecies and aggregates."""
    stems = [*patterns, *filter(None, map(parent_species, patterns))]
    stems += filter(None, (without_surname(plain_name(pattern)) for pattern in patterns if is_scientific(pattern)))
    for group in ([accepted, *others] for accepted, others in synonyms.items()):
        if matching([*stems, *(f"{stem} *" for stem in stems)], group) or matching(group, stems):
            stems += group
    beneath = [f"{plain_name(stem)} *" for stem in stems if is_scientific(stem.capitalize())]
    return matching([*stems, *beneath], names)


def look_alikes(names: Iterable[str]) -> list[tuple[str, str]]:
    """Pairs that may be one species: one begins with the other's binomial, or they are a slip of the pen apart."""
    keys = {name: name_key(name) for name in sorted(names) if name}
    pairs = []
    for _, group in itertools.groupby(sorted(keys, key=keys.__getitem__), lambda name: keys[name][:2]):
        for first, second in itertools.combinations(group, 2):
            short, long = keys[first], keys[second]
            matcher = difflib.SequenceMatcher(a=re.sub(r"\W", "", short), b=re.sub(r"\W", "", long))
            numbered = re.sub(r"\d", "", short) == re.sub(r"\d", "", long)
            if (is_scientific(first) and long.startswith(f"{short} ")) or (
                not numbered and matcher.quick_ratio() > 0.92 and matcher.ratio() > 0.92
            ):
                pairs.append((first, second))
    return pairs
