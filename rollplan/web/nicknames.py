"""Which nicknames are taken: those that can be seen, in any script, and pass for no other."""

import re
import unicodedata

from rollplan.errors import InputError
from rollplan.simulation.firm.policies import POLICIES
from rollplan.web import limits

# Persian needs the non-joiner, and emoji the joiner and the tags of a flag.
_JOINERS = re.compile("[\u200c\u200d\U000e0020-\U000e007f]")
_DIRECTION_MARKS = dict.fromkeys(map(ord, "\u200e\u200f\u061c"))
_BLANKS = re.compile("[\u115f\u1160\u3164\uffa0\u2800\U0001d159]")  # letters with no ink
_INVISIBLE_MARKS = re.compile("[\u034f\u17b4\u17b5\u180b-\u180f\ufe00-\ufe0f\U000e0100-\U000e01ef]")
# Cyrillic and Greek letters, and digits, that pass for Latin ones.
_ALIKE = str.maketrans(
    "АВЕКМНОРСТУХЅІЈаеорсухѕіјһԁԛԝӏΑΒΕΖΗΙΚΜΝΟΡΤΥΧοανρικıɡ01|",
    "ABEKMHOPCTYXSIJaeopcyxsijhdqwlABEZHIKMNOPTYXoavpikigoll",
)


def tidied(typed: str) -> str:
    """Raises an InputError that says what is wrong with it."""
    name = " ".join(_BLANKS.sub(" ", typed.translate(_DIRECTION_MARKS)).split())
    kinds = [unicodedata.category(letter) for letter in _JOINERS.sub("", name)]
    # An emoji that is newer than this Python is unassigned, Cn.
    is_plain = (
        not {"Cc", "Cf", "Cs", "Co"} & set(kinds) and len(name) <= 4 * limits.NICKNAME_LETTERS
    )
    letters = sum(not kind.startswith("M") for kind in kinds)
    if not is_plain or not 0 < letters <= limits.NICKNAME_LETTERS or not skeleton(name):
        raise InputError(f"Choose a nickname of 1 to {limits.NICKNAME_LETTERS} letters.")
    if skeleton(name) in map(skeleton, (*POLICIES, "you")):
        raise InputError("The debrief has a row of that name already. Choose another nickname.")
    return name


def skeleton(name: str) -> str:
    """The same for names that look alike."""
    seen = _INVISIBLE_MARKS.sub("", _JOINERS.sub("", unicodedata.normalize("NFKD", name)))
    return "".join(seen.translate(_ALIKE).casefold().translate(_ALIKE).split()).replace("i", "l")
