"""A recorder column becomes one code for each person, however the name was spelt.

Names are personal data, so only codes leave this module, and no error quotes a text.
"""

from collections import Counter, defaultdict

import numpy as np
import pandas as pd

from voltine.inference.arrays import Array
from voltine.readers.values.people import Person, is_initial, people_in

NOBODY = -1


def recorder_codes(texts: pd.Series, uses: Array) -> Array:
    """Return a code from 0 for the recorder of each distinct text, or -1 where the text names nobody.

    `uses` is the number of rows that have each text. A party is credited to its member with most rows, alone or in
    company, and a tie goes to the first by name. The codes do not depend on the order of the texts.

    >>> texts = pd.Series(["Smith, John", "Dr J. Smith & A. Jones", "R0001", "anon."])
    >>> recorder_codes(texts, np.array([5, 1, 2, 9])).tolist()
    [0, 0, 1, -1]
    """
    if len(texts) != len(uses):
        raise ValueError(f"There are {len(texts)} recorder texts and {len(uses)} counts of uses. Give one for each.")
    written = [people_in(text) for text in texts.astype("string").fillna("").tolist()]
    meant = _people_meant({person for party in written for person in party})
    parties = [{meant[person] for person in party} for party in written]
    rows: Counter[Person] = Counter()
    for party, n_rows in zip(parties, np.asarray(uses).tolist(), strict=True):
        for person in party:
            rows[person] += n_rows
    credited = [min(party, key=lambda person: (-rows[person], person), default=None) for party in parties]
    recorders = sorted({person for person in credited if person is not None})
    code_of = {person: code for code, person in enumerate(recorders)}
    return np.array([NOBODY if person is None else code_of[person] for person in credited], dtype=np.int32)


def _people_meant(people: set[Person]) -> dict[Person, Person]:
    """Return whom each spelling means: the one full name that fits its initials, or else itself."""
    spaced = _with_initials_spaced(people)
    namesakes: defaultdict[tuple[str, str], list[Person]] = defaultdict(list)
    for name in set(spaced.values()):
        if len(name) > 1:
            namesakes[name[0][0], name[-1]].append(name)
    in_full: dict[Person, Person] = {}
    for names in namesakes.values():
        if len(names) > 1:
            in_full.update(_in_full(names))
    return {person: in_full.get(name, name) for person, name in spaced.items()}


def _with_initials_spaced(people: set[Person]) -> dict[Person, Person]:
    """Read "JA Smith" and "Smith JA" as "J. A. Smith" where another spelling shows that the letters are initials."""
    initialled = {(*(word[0] for word in name[:-1]), name[-1]) for name in people if len(name) > 2}
    spaced = {}
    for name in people:
        spaced[name] = name
        if len(name) != 2:
            continue
        short, surname = sorted(name, key=len)
        if 1 < len(short) <= 3 and len(short) < len(surname):
            reading = (*short, surname)
            has_vowel = any(letter in "aeiouy" for letter in short)
            is_turned = name[::-1] in people
            if short.isascii() and (reading in initialled or is_turned or not has_vowel):
                spaced[name] = reading
    return spaced


def _in_full(names: list[Person]) -> dict[Person, Person]:
    """Return the full name of each abbreviated one that has just one, among names of one surname and first letter."""
    abbreviated = [name for name in names if any(map(is_initial, name[:-1]))]
    if not abbreviated:
        return {}
    by_first_name: defaultdict[str, list[Person]] = defaultdict(list)
    for name in names:
        if not is_initial(name[0]):
            by_first_name[name[0]].append(name)
    full = [name for group in by_first_name.values() for name in group]
    found: dict[Person, Person] = {}
    # The fullest come first, so that "John A. Smith" is known to be "John Alan Smith" before "J. Smith" is tried.
    for name in sorted(abbreviated, key=lambda name: (-len("".join(name)), name)):
        fitting: set[Person] = set()
        for other in full if is_initial(name[0]) else by_first_name[name[0]]:
            if other != name and _abbreviates(name, other):
                fitting.add(found.get(other, other))
            if len(fitting) > 1:
                break
        if len(fitting) == 1:
            found[name] = fitting.pop()
    return found


def _abbreviates(short: Person, full: Person) -> bool:
    """Say whether each given name of `short` is that of `full`, or its initial. Later ones may be left out."""
    if len(short) > len(full):
        return False
    return all(given in (word, word[0]) for given, word in zip(short[:-1], full[:-1], strict=False))
