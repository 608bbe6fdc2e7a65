"""Finding a place by its name. Countries, states and cities are all looked up here."""

import difflib
import re
import unicodedata
from collections.abc import Collection, Sequence
from typing import Protocol, TypeVar

# Letters that Unicode does not split into a plain one and an accent.
UNSPLIT = str.maketrans(
    {"ø": "o", "ł": "l", "đ": "d", "ð": "d", "ı": "i", "ħ": "h", "æ": "ae", "œ": "oe", "þ": "th"}
)
# Under a name that is not its usual one, a place counts as this much smaller. So Roma is Rome,
# but Victoria is not Hong Kong.
OTHER_NAME_WEIGHT = 1 / 50


class Named(Protocol):
    """What the look-up needs to know of a place."""

    @property
    def label(self) -> str:
        """The name to show, which tells it from its namesakes."""

    @property
    def spellings(self) -> tuple[str, ...]:
        """Its `plain` names, the usual one first."""

    @property
    def within(self) -> Collection[str]:
        """The `plain` names of its country and its state."""

    @property
    def size(self) -> float:
        """Its rank among its namesakes: the largest comes first."""


Place = TypeVar("Place", bound=Named)


def plain(name: str) -> str:
    """A name without its case, accents, punctuation and articles.

    >>> plain("St. John's"), plain("Łódź"), plain("The Gambia")
    ('saint johns', 'lodz', 'gambia')
    """
    letters = unicodedata.normalize("NFKD", name.casefold().replace("&", " and "))
    letters = re.sub(r"\bst(\.|[ _-])(?=.)", "saint ", letters.translate(UNSPLIT))
    words = re.findall(r"[^\W_]+", re.sub("[.'‘’ʻ\u0300-\u036f]", "", letters))
    return " ".join(word for word in words if word != "the")


def fitting(text: str, places: Sequence[Place]) -> list[Place]:
    """The places that `NAME`, `NAME, WHERE` or `NAME (WHERE)` can mean, the likeliest first."""
    parts = re.split("[,(]", text)
    # A name may hold a comma of its own, so the longest is tried first.
    for cut in range(len(parts), 0, -1):
        name, where = plain(" ".join(parts[:cut])), plain(" ".join(parts[cut:]))
        found = [each for each in places if name in each.spellings and _lies_in(each, where)]
        if found:
            weight = {True: 1, False: OTHER_NAME_WEIGHT}
            return sorted(found, key=lambda each: -each.size * weight[each.spellings[0] == name])
    return []


def similar(text: str, places: Sequence[Named]) -> list[str]:
    """The labels of up to five places of whose names `text` is a part or a misspelling."""
    name = re.split("[,(]", text)[0]
    if name != text and (elsewhere := fitting(name, places)):
        return [each.label for each in elsewhere[:5]]
    wanted = plain(name)
    # Of namesakes the largest is kept, and a usual name outranks any other.
    ranked = sorted(places, key=lambda each: -each.size)
    owners = {each.spellings[0]: each for each in reversed(ranked)}
    owners = {word: each for each in reversed(ranked) for word in each.spellings} | owners
    words = [word for word in owners if len(word) > 3]
    near = [word for word in words if len(wanted) > 3 and f" {wanted}" in f" {word}"]
    near.sort(key=lambda word: (-owners[word].size, owners[word].label))
    # A slip seldom changes the first letter, and a looser match is another place altogether.
    alike = [word for word in words if word[0] == wanted[:1]]
    near = near or difflib.get_close_matches(wanted, alike, n=5, cutoff=0.78)
    return list(dict.fromkeys(owners[word].label for word in near))[:5]


def _lies_in(place: Named, where: str) -> bool:
    """Whether `where` is empty, or names the place's state, its country, or one and the other."""
    if not where:
        return True
    names = place.within
    return where in names or any(where.removeprefix(f"{name} ") in names for name in names)
