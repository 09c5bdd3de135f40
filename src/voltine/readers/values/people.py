"""One cell of a recorder column becomes the people that it names, each in a plain spelling."""

import html
import re
import unicodedata

# A name is its words with the surname last. An identifier, such as a number or a user name, is one word.
Person = tuple[str, ...]

_NOBODY = re.compile(
    r"(anon|anonym(ous|e|o|us)?|anonimo|anoniem|unknown|unk|unnamed|unspecified|unrecorded|undisclosed|withheld"
    r"|redacted|confidential|private|hidden|missing|blank|various|others?|none|null|nan|na|n a|n k|nobody|no one"
    r"|no data|no name|not (known|given|recorded|stated|specified|available|applicable|provided|supplied|disclosed)"
    r"|inconnu|unbekannt|onbekend|desconocido|ukjent|okand|ukendt|(member of )?(the )?public|friends?|family|party|)"
)
_ROLES = frozenset(["recorder", "observer", "collector", "user", "name", "volunteer", "by", "request", "on"])
_TITLES = frozenset(["dr", "mr", "mrs", "ms", "miss", "mx", "prof", "professor", "rev", "revd", "sir", "dame", "mme"])
_HONOURS = frozenset(["phd", "obe", "mbe", "cbe", "frs", "fres", "esq", "bsc", "msc"])
_GENERATIONS = {"jr": "jr", "jnr": "jr", "sr": "sr", "snr": "sr"}
_PARTICLES = frozenset(["van", "von", "der", "den", "de", "la", "le", "du", "di", "da", "del", "dos", "ten", "ter"])
_PLAIN = str.maketrans(
    {"ø": "o", "ł": "l", "đ": "d", "ð": "d", "þ": "th", "æ": "ae", "œ": "oe", "\u0131": "i"}
    | dict.fromkeys([*range(0x300, 0x370), 0x200B, 0xFEFF, 0x2018, 0x2019, 0x2BC])
)
_PUNCTUATION = re.compile(r"[\s!-/:-@\[-`{-~\u2010-\u2027]+")
_AND_OTHERS = re.compile(r"\bet\.?\s*al(ii|ia)?\b\.?(?![\w@])")
_LIST_MARK = re.compile(r"[;|\n]")
_AND = re.compile(r" (?:and|with|und|et|og|och|\+) | ?& ?")
_SLASH_OR_PLUS = re.compile(r"[/+]")
_ORCID = re.compile(r"(?:https?://)?(?:www\.)?orcid\.org/(\d{4}-\d{4}-\d{4}-\d{3}[\dx])/?")
_IDENTIFIER = re.compile(r"[\d@_]|://|^[a-z]{4,}(\.[a-z]{2,})+$")
_SPACE_BY_NUMBER = re.compile(r"(?<=\D) (?=\d)|(?<=\d) (?=\D)")


def people_in(text: str) -> list[Person]:
    """Return the people that a cell names, with no entry for "anon" and the like.

    >>> people_in("Ann and Bob Smith; Jones, Dr C. et al.")
    [('ann', 'smith'), ('bob', 'smith'), ('c', 'jones')]
    """
    people = []
    for entry in _LIST_MARK.split(_AND_OTHERS.sub("", _folded(text))):
        companions = [
            [person for part in _split_at_slashes(companion) for person in _split_at_commas(part)]
            for companion in _AND.split(" ".join(entry.split()))
        ]
        people += _sharing_surnames([group for group in companions if group], is_inverted="," in entry)
    return people


def is_initial(word: str) -> bool:
    """Say whether a word is one letter of an alphabet, which a Chinese character is not."""
    return len(word) == 1 and word.islower()


def _folded(text: str) -> str:
    """Return the text in lower case, without accents or apostrophes."""
    text = html.unescape(text) if "&" in text and ";" in text else text
    if not text.isascii():
        text = unicodedata.normalize("NFKD", text).casefold().translate(_PLAIN)
    return _ORCID.sub(r"\1", text.lower().replace("'", ""))


def _split_at_slashes(text: str) -> list[str]:
    """Divide "Smith/Jones" and "R01+R02", but not an address, "n/a" or an identifier such as "BC/123"."""
    parts = [part.strip() for part in _SLASH_OR_PLUS.split(text)]
    if len(parts) == 1 or " / " in text:
        return text.split(" / ")
    if "://" in text or ("@" in text and not all("@" in part for part in parts)):
        return [text]
    if not all(len(part) > 1 and any(map(str.isalpha, part)) for part in parts):
        return [text]
    return parts


def _split_at_commas(text: str) -> list[Person]:
    """Tell "Smith, John" and "Smith, A., Jones, B." from "A Smith, B Jones"."""
    people: list[Person] = []
    names: list[Person] = []
    for part in text.split(","):
        part = part.strip(' "[]')
        if _IDENTIFIER.search(part):
            people.append((_SPACE_BY_NUMBER.sub("", part),))
        elif words := _words(part):
            if names and len(words) == 1 and words[0] in _GENERATIONS:
                names[-1] = (*names[-1], *words)
            else:
                names.append(words)
    are_surnames = len(names) % 2 == 1 and all(len(name) == 1 and not is_initial(name[0]) for name in names)
    while names:
        name = names.pop(0)
        if names and not are_surnames and _is_inverted(name, names[0], is_pair=len(names) == 1):
            name = (*names.pop(0), *name)
        people.append(_surname_last(name))
    return people


def _words(text: str) -> Person:
    """Return the words of a name without its titles, or none if it stands for nobody."""
    words = [word for word in _PUNCTUATION.split(text) if word]
    while words and words[0] in _TITLES:
        words.pop(0)
    while words and (words[-1] in _HONOURS or words[-1] in ("dr", "mr", "mrs", "prof")):
        words.pop()
    if _NOBODY.fullmatch(" ".join(word for word in words if word not in _ROLES)):
        return ()
    return tuple(words)


def _is_inverted(first: Person, second: Person, is_pair: bool) -> bool:
    """Say whether the words on either side of a comma are one person's surname and given names."""
    if any(map(is_initial, first)):
        return False
    if all(map(is_initial, second)):
        return True
    n_surnames = sum(word not in _PARTICLES and word not in _GENERATIONS for word in first)
    if n_surnames <= 1:
        return True
    return is_pair and not is_initial(second[0]) and all(map(is_initial, second[1:]))


def _surname_last(name: Person) -> Person:
    """Turn "Smith J" into "J Smith", and make "Jr" part of the surname."""
    words = [word for word in name if word not in _GENERATIONS]
    if all(map(is_initial, words)):
        return name
    generation = "".join(f" {_GENERATIONS[word]}" for word in name if word in _GENERATIONS)
    if not is_initial(words[0]):
        while is_initial(words[-1]):
            words.insert(0, words.pop())
    if len(words) > 1 and words[-2] in ("mc", "mac"):
        words[-2:] = [words[-2] + words[-1]]
    return (*words[:-1], words[-1] + generation)


def _sharing_surnames(groups: list[list[Person]], is_inverted: bool) -> list[Person]:
    """Give a surname to the Ann of "Ann and Bob Smith", and to the B of "Smith, A. & B."."""
    people = [person for group in groups for person in group]
    if len(groups) < 2:
        return people
    lender = people[0] if is_inverted and _is_given_name(people[-1]) else people[-1]
    if len(lender) < 2 or _is_given_name(lender):
        return people
    surname = (*(word for word in lender[1:-1] if word in _PARTICLES), lender[-1])
    return [
        (*person, *surname) if _is_given_name(person) and is_initial(person[0]) == is_initial(lender[0]) else person
        for person in people
    ]


def _is_given_name(person: Person) -> bool:
    """Say whether a name could lack its surname, being one word of letters or only initials."""
    return (len(person) == 1 and person[0].isalpha()) or all(map(is_initial, person))
