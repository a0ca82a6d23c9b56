"""Finding the landmarks among a laboratory's marker labels."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass

# Compared in capitals, without punctuation. Earlier names win.
_MIDLINE = {
    "IJ": "IJ CLAV SJN JN JUG SUP MAN MANU SSN NOTCH INCISURA JUGULARNOTCH SUPRASTERNAL MANUBRIUM",
    "PX": "PX STRN SXS XP XIPH XYP XYPH XIPHOID XIPHOIDPROCESS STR STERNUM",
    "C7": "C7 CV7",
    "T8": "T8 TV8 TH8 T7 TV7 T9 T10 TV10 TH10",
}
_LIMB = {
    "GH": "GH GHJC SJC GHJ SHJC GU SHOULDERJC GLENOHUMERAL",
    "AC": "AC ACROMION ACRO ACROM SHO CAJ SAE",
    "EL": "EL HLE LE LHE LEP EPL LEPI ELB ELBL LATELB ELBLAT ELBOWLAT LATERALEPICONDYLE",
    "EM": "EM HME ME MHE MEP EPM MEPI ELBM ELM MEDELB ELBMED ELBOWMED MEDIALEPICONDYLE",
    "US": "US USP PSU WRB ULN STYLU FAULNA ULNARSTYLOID",
    "RS": "RS RSP PSR WRA RAD STYLR FARADIUS RADIALSTYLOID",
}
# Without a side these mean something else: LEL is a left EL, and ACR a right AC.
_ONLY_WITH_SIDE = {
    "AC": "ACR SHOULDER A",
    "EL": "LEL LELB ELBOW",
    "EM": "MEL MELB",
    "US": "WRU WRISTMED",
    "RS": "WRR WRISTLAT",
}
# D and G are the French droite and gauche.
_SIDE_FORMS = {
    "right": ("R{}", "RIGHT{}", "{}R", "{}RIGHT", "{}D"),
    "left": ("L{}", "LEFT{}", "{}L", "{}LEFT", "{}G"),
}
LANDMARKS = (*_MIDLINE, *_LIMB, "AC_opposite")


@dataclass(frozen=True)
class Labelling:
    """Each landmark's label, and the rival labels of those that had several."""

    labels: Mapping[str, str]
    ambiguous: Mapping[str, tuple[str, ...]]


def find_landmarks(labels: Collection[str], side: str, stated: Mapping[str, str]) -> Labelling:
    """Match labels to landmarks. A landmark in `stated` takes that label or none.

    Where several subjects' prefixes offer a landmark, a prefix used in `stated` decides.
    """
    starts = {label.partition("_")[0] for label in labels}
    shared = f"{starts.pop()}_" if len(starts) == 1 else ""  # as in "Anna_RSHO"
    by_name = defaultdict(list)
    for label in labels:
        bare = label.rpartition(":")[2].partition("#")[0]
        for name in {_plain(bare), _plain(bare.removeprefix(shared))}:
            by_name[name].append(label)

    stated = {"GH" if landmark == "GHJC" else landmark: label for landmark, label in stated.items()}
    offers = {landmark: _called(label, labels, by_name) for landmark, label in stated.items()}
    taken = {label for offered in offers.values() for label in offered}
    prefixes = {offered[0].rpartition(":")[0] for offered in offers.values() if len(offered) == 1}
    # Labs that measure one arm give its markers no side, and a side only to the other arm's.
    sides_first = any(name in by_name for name in _with_side("EL", side))
    for landmark in LANDMARKS:
        if landmark not in stated:
            named = (by_name.get(name, []) for name in _names(landmark, side, sides_first))
            free = ([label for label in offered if label not in taken] for offered in named)
            offers[landmark] = next(filter(None, free), [])

    found, ambiguous = {}, {}
    for landmark, offered in offers.items():
        offered = [label for label in offered if label.rpartition(":")[0] in prefixes] or offered
        if len(offered) == 1:
            found[landmark] = offered[0]
        elif offered:
            ambiguous[landmark] = tuple(offered)
    return Labelling(found, ambiguous)


def _plain(label: str) -> str:
    return re.sub(r"[\W_]", "", label).upper()


def _called(wanted: str, labels: Collection[str], by_name: Mapping[str, list[str]]) -> list[str]:
    if wanted in labels:
        return [wanted]
    return [x for x in labels if _plain(x) == _plain(wanted)] or by_name.get(_plain(wanted), [])


def _with_side(landmark: str, side: str) -> list[str]:
    stems = f"{_LIMB[landmark]} {_ONLY_WITH_SIDE.get(landmark, '')}".split()
    return [form.format(stem) for stem in stems for form in _SIDE_FORMS[side]]


def _names(landmark: str, side: str, sides_first: bool) -> list[str]:
    if landmark in _MIDLINE:
        return _MIDLINE[landmark].split()
    if landmark == "AC_opposite":
        return ["ACOPPOSITE", *_with_side("AC", "left" if side == "right" else "right")]
    sided, plain = _with_side(landmark, side), _LIMB[landmark].split()
    return sided + plain if sides_first else plain + sided
