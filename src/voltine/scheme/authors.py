"""Which parts of a scientific name are its authors, as zoologists and botanists write them."""

import re

_ZOOLOGISTS = "Linnaeus|Linné|Fabricius|H(?:ü|ue?)bner|Denis|Esper|Rottemburg|Hufnagel|Poda|Scopoli|Pallas|Ochsenheimer"
_PEOPLE = r"(?:(?:de|van|von|der|du|le|la) )*\[?[A-ZÀ-ÖØ-Þ][^\d(),]*(?:, [A-Z][^\d(),]*)*"
_ZOOLOGICAL = re.compile(
    r"(?<=[a-z.]{3}) (?:"
    rf"\(?{_PEOPLE}, ?\[?[12][0-9]{{3}}\]?\)?|\({_PEOPLE} [12][0-9]{{3}}\)"
    rf"|\(?(?:(?:{_ZOOLOGISTS})[^()]*|L\.|[A-Z][a-zü]*\.)\)?(?: [A-Z][\w.& ]*)?)$"
)
_ANY_CASE = re.compile(r" \([^()\d]+, ?\[?[12][0-9]{3}\]?\)$")

_BETWEEN_AUTHORS = (
    "ex|et|and|al|in|f|fil|bis|ter|emend|em|hort|nom|nud|illeg|inval|cons|de|del|della|des|di|da|do|dos|du|la|le|van"
    "|von|der|den|ten|zu|y|d|l"
)
_RANKS = "(?:notho)?(?:subsp|ssp|var)|subvar|convar|subf|forma|form|fo|f|ab|race"
_EPITHET = rf"(?!(?:{_BETWEEN_AUTHORS}|{_RANKS}|agg|auct|sensu|non|nec)(?![\w-]))[a-z][a-zë-]+"
_BINOMIAL = re.compile(r"(?:× ?|x )?[A-Z][a-zë]+(?: \([A-Z][a-z]+\))? (?:× ?|x )?[a-z][a-zë-]+")
_TAXON_MARK = re.compile(
    rf" (?:(?:{_RANKS})(?:\. ?| ){_EPITHET}|(?:× ?|[xX] )(?:[A-Z][a-z]+ |[A-Z]\. ?)?{_EPITHET}"
    r"|(?i:agg(?:r|regate)?\b\.?|group\b|complex\b|sensu (?:lato|stricto)\b)"
    r"|s(?:ens)?\. ?(?:l|lat|s|str)\b\.?|S\. ?L\.$|(?:cv\. .+|['‘\"].+['’\"])$)"
)
"""What makes another taxon of a binomial: a lower rank, a second parent, an aggregate or a cultivar."""

_USAGE = re.compile(r",? \(?(?:auctt?|auctorum|sensu(?! lato| stricto)|non|nec)\b")
"""What opens a note on whose use of the name is meant. The authors in such a note tell taxa apart."""

_LAST_EPITHET = re.compile(rf" {_EPITHET}(?= )")
_NOT_LATIN = re.compile(r" (?:spp?|cf|aff|nr|[a-z-]{2,}ed)$")
_WORD = re.compile(r"[^\s().,:&\[\]'’-]+")
_JOINING_WORD = re.compile(rf"{_BETWEEN_AUTHORS}|[12][0-9]{{3}}")
_SIGN_OF_AUTHORS = re.compile(r"\.|&|\) ?\w| (?:ex|et) ")
_NO_AUTHOR = re.compile(
    r"(?i)(?:fe)?males?|adults?|larvae?|pupae?|eggs?|imago|juv(?:enile)?|queens?|workers?|form|type|morph|race|hybrid"
    r"|clade|brood|gen(?:eration)?|grp|cf|aff|spp?|ssp|subsp|var|indet|other|unknown|total|spring|summer|autumn|winter"
    r"|(?:north|south|east|west)(?:ern)?|upland|lowland|england|scotland|wales|ireland|britain|butterfly|moth|dark|pale"
)
_LATIN_ENDING = re.compile(r"(?:[^i]us|um|ensis|alis|aris|oides|ii|ae|(?:at|ic|an|in|os|ell|ul|i)a)$")


def without_authors(name: str) -> str:
    """Return a tidy name without its authors, but with all that makes it a taxon of its own.

    >>> without_authors("Herba prima (L.) Hook.f. var. alba Ruiz & Pav."), without_authors("Herba prima auct. non L.")
    ('Herba prima var. alba', 'Herba prima auct. non L.')
    """
    name = _ANY_CASE.sub("", name)
    binomial = _BINOMIAL.match(name)
    if not binomial:
        return name
    usage = _USAGE.search(name, binomial.end())
    end = usage.start() if usage else len(name)
    plain = binomial[0]
    start = binomial.end()
    for mark in _TAXON_MARK.finditer(name, start, end):
        between = name[start : mark.start()]
        plain = plain if _could_be_authors(between) else plain + between
        plain += mark[0]
        start = mark.end()
    return _without_last_authors(plain, name[start:end]) + name[end:]


def without_surname(name: str) -> str | None:
    """Return a plain name without the surname that ends it, or None if there is none.

    Nothing but the other names in a file shows that such a word is an author, and not part of a common name.

    >>> without_surname("Herba prima Miller"), without_surname("Herba prima Group")
    ('Herba prima', None)
    """
    binomial = _BINOMIAL.match(name)
    if not binomial or _USAGE.search(name):
        return None
    end = max([binomial.end(), *(mark.end() for mark in _TAXON_MARK.finditer(name, binomial.end()))])
    surname = name[end:]
    is_code = surname.isupper() and surname not in (" L", " DC")
    if is_code or re.search(r"[(\d]", surname) or _LATIN_ENDING.search(surname) or not _could_be_authors(surname):
        return None
    return name[:end]


def are_botanical_authors(text: str) -> bool:
    """Return whether the text after a name, with its leading space, is written as only authors are."""
    is_aside = text.startswith(" (") and text.find(")") == len(text) - 1
    return _could_be_authors(text) and not is_aside and _SIGN_OF_AUTHORS.search(text) is not None


def _without_last_authors(taxon: str, rest: str) -> str:
    epithet = _LAST_EPITHET.match(rest)
    at = epithet.end() if epithet else 0
    if are_botanical_authors(rest[at:]) and not _NOT_LATIN.search(taxon):
        return taxon + rest[:at]
    name = taxon + rest
    authors = _ZOOLOGICAL.search(name, len(taxon))
    return name[: authors.start()] if authors else name


def _could_be_authors(text: str) -> bool:
    names = [word for word in _WORD.findall(text) if not _JOINING_WORD.fullmatch(word)]
    are_names = all(word.isalpha() and word[0].isupper() and not _NO_AUTHOR.fullmatch(word) for word in names)
    return text.startswith(" ") and bool(names) and are_names
