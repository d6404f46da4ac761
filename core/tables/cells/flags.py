"""What one cell says as a flag: a qualifier such as `<` or `U`, or a phrase such as `Not Detected`."""

from __future__ import annotations

import re
from typing import Optional

from ...data.samples import ABOVE, BELOW, DETECTED
from .notation import EMPTY_WORDS, notation_of

REJECTED = 2
YES, NO = (
    ("y", "yes", "true", "t", "1", "ja", "oui", "si", "wahr"),
    ("n", "no", "false", "f", "0", "nein", "non", "falsch"),
)
_CODE = re.compile(r"[jbdehn*]*u[jbdehn1*+-]*|lt|nd|b[dqr]l|lo[dq]")
_LIMIT = r"(?:detect|report|quanti|limit|\b(?:lo[dqr]|m?dl|m?rl)\b)"
_BELOW = re.compile(
    rf"\b(?:not|non|no|un)[- _]?detect|^not found$|(?:below|less than|under|lower than).*{_LIMIT}|^(?:less than|below)$"
    r"|detected,? not quantified|between inst.* limits|left[- _]censored|unter.*grenze|inf[ée]rieur|^kleiner"
    rf"|^[^>\d]*<[^>\d]*(?:seuil|grenze?|grens|{_LIMIT})"
)
_ABOVE = re.compile(
    r"(?:above|greater than|exceeds?).*(?:quanti|operating|range|upper)|^(?:greater than|gt)$|right[- _]censored"
)
_DETECTED = re.compile(
    r"=|[jbdehi]{1,2}[+-]?|jn|nj|detect(?:ed)?(?: and quantified)?|estimated?|quantified|present|equals?"
)


def meaning_of(flag: str) -> Optional[int]:
    """BELOW, DETECTED, ABOVE or REJECTED for a flag in lower case; None if it is not known."""
    if flag in EMPTY_WORDS or _DETECTED.fullmatch(flag):
        return DETECTED
    codes = re.split(r"[ ,;/|]+", flag)
    if {"r", "ur", "rej", "rejected"} & set(codes) and (len(codes) == 1 or all(len(each) <= 3 for each in codes)):
        return REJECTED
    if flag.startswith((">", "≥")) or _ABOVE.search(flag):
        return ABOVE
    alone = notation_of(flag)
    coded = all(len(each) <= 4 for each in codes) and any(map(_CODE.fullmatch, codes))
    if flag.startswith(("<", "≤")) or coded or _BELOW.search(flag) or (alone and alone.censoring == BELOW):
        return BELOW
    return None
