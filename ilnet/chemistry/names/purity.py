"""What a supplier or a paper adds to a name to say how pure the substance is."""

import re

from ilnet.chemistry.names.spelling import MAX_LENGTH

# In percent. Salts are sold as such from 90 %. But 96 % ethanol and 95 % CO2 are mixtures by
# design, and so is "90 % [bmim]Cl" or a salt at "90 wt%".
LEAST_PURE_SALT = 90.0
LEAST_PURE_MOLECULE = 98.0

_NUMBER = r"[0-9]{1,5}(?:[.,][0-9]{1,5})?"
_BASIS = r"(?:(?:wt|weight|mass|mol|mole|vol|w/w|m/m|v/v|w)\.?)"
_PERCENT = (
    rf"(?:(?P<by>{_BASIS})[ -]?)?(?:%|per ?cent)"
    rf"(?:,? ?(?P<of>(?:by )?{_BASIS}|\({_BASIS}\)))?"
)
_ASSAY = r"(?:(?:mass|mole)[ -]fraction purity|purity|assay)"
_AT_LEAST = r"(?:[>≥⩾≧]=?|min\.?|minimum|at least|over)"
_PURITY = (
    rf"(?P<assay>{_ASSAY} ?[:=]? ?)?(?:(?P<bound>{_AT_LEAST})|~|≈|ca\.?|approx\.?)? ?"
    rf"(?P<percent>{_NUMBER})(?: ?- ?{_NUMBER})?\+? ?{_PERCENT}[+*]?"
)
_FRACTION = (
    rf"(?:(?:{_ASSAY}|mass fraction|w)(?: ?[:=])? ?{_AT_LEAST}?|{_AT_LEAST}"
    r"|(?=[0-9.,]+ (?:in )?mass fraction)) ?"
    r"(?P<fraction>0[.,][0-9]+)(?: (?:in )?mass fraction)?"
)
_IMPURITY = (  # after a mere space, chloride is the salt's own
    r"(?:water|H2O|moisture|halides?|halogens?|impurities|(?<![a-z] )chloride)(?: content)?"
)
_AT_MOST = r"(?:[<≤⩽≦]=?|max\.?)"
# Certificates of pure salts bound an impurity at up to 1 %. A content that is stated must be lower.
_TRACE = (
    rf"(?:(?:{_AT_MOST} ?[0-9]{{1,4}}|[0-9]{{1,3}}) ?ppm"
    rf"|{_AT_MOST} ?(?:0[.,][0-9]+|1(?:[.,]0+)?) ?{_BASIS}? ?%)"
)
_TRACES = rf"{_IMPURITY} ?[:=]? ?{_TRACE}|{_TRACE} (?:{_IMPURITY}|chloride)"
# How a purity was found. Suppliers mark titrations and nitrogen assays by a letter or two.
_METHOD = r"(?:HPLC|GC|IC|(?:1?H-?)?NMR|titration)"
_TITRATION = r"(?-i:A?T|NT?|KF)"
_GRADES = (
    r"(?:(?:ultra|extra|very)[ -]?)?(?:high(?:est)?[ -]purity|pure|dry)|purity|min\.?|minimum",
    r"anhydrous|absolute|neat|dried|purum|puriss\.?|p\.a\.|melt|(?:ACS )?reagent(?:plus)?",
    r"(?-i:TG|UP|HP|OP|AR)",  # suppliers' codes of grades
    r"(?:[a-z]+[ -])?(?:grade|quality)|grade [0-9]\.[0-9]",
    r"(?:(?:trace )?metals|dry|dried) basis|dry (?:wt\.?|weight)",
    r"for (?:synthesis|analysis|catalysis|electrochemistry|HPLC)",
    rf"(?:by )?{_METHOD}(?:/(?:{_METHOD}|{_TITRATION}))?|(?<=\(){_TITRATION}",
    r"(?:Sigma[ -])?Aldrich|Sigma|Merck|Fluka|Iolitec|Proionic|Solvionic|BASF|TCI|Acros|Alfa Aesar",
    r"Thermo Scientific(?: Chemicals)?|[0-9]{1,4} ?(?:k?g|mL)",
)
_TECHNICAL = r"(?P<technical>tech(?:nical|\.)?(?: grade)?)"
_LAST_REMARK = re.compile(
    r"(?:(?<=[ ,;(\[])|(?:(?<=[\])])|(?<=ate|ide))(?=[0-9])|(?=[>≥]))"  # apart from the name
    r"(?<!(?<![a-z])[0-9][,.])"  # not the decimals of 1,99 %
    rf"(?:{_PURITY}|{_FRACTION}|{_TRACES}|{_TECHNICAL}|{'|'.join(_GRADES)})"
    r"(?:®|TM)?(?P<bracket>[)\]]?)\.?$",
    re.IGNORECASE,
)
_FIRST_REMARK = re.compile(
    rf"(?:{_PURITY}(?: pure)?|anhydrous|dried|dry(?! ice| air)|neat|pure|high[ -]purity) ",
    re.IGNORECASE,
)
_ANY_SHARE = re.compile(rf"{_PURITY}(?![0-9])", re.IGNORECASE)  # %10 closes a ring of a SMILES
_LEFT_OVER = re.compile(r"(?:[,;:]| -| |\(\)|\[\])+(?=[)\]]?$)")


def without_purity(text: str, least: float) -> str:
    """`text` without its purity, grade and supplier. A share below `least` percent stays in it.

    Only known remarks are taken off, so "99% in water" stays whole.

    >>> without_purity("[bmim][Cl], for synthesis (≥98.0%, HPLC)", LEAST_PURE_SALT)
    '[bmim][Cl]'
    """
    if len(text) > MAX_LENGTH:  # it is no name, and the search would be slow
        return text
    if (first := _FIRST_REMARK.match(text)) and _is_pure(first, LEAST_PURE_MOLECULE):
        text = text[first.end() :]
    while (last := _LAST_REMARK.search(text)) and _is_pure(last, least):
        shorter = _LEFT_OVER.sub("", text[: last.start()] + last["bracket"])
        if not shorter or shorter == text:
            break
        text = shorter
    return text


def has_low_share(text: str, least: float) -> bool:
    """Whether `text` has a percentage that is no purity."""
    shares = _ANY_SHARE.finditer(text) if "%" in text or "cent" in text else ()
    return not all(_is_pure(one, least if one.start() else LEAST_PURE_MOLECULE) for one in shares)


def _is_pure(remark: re.Match[str], least: float) -> bool:
    said = remark.groupdict()
    if said.get("technical"):
        return least <= LEAST_PURE_SALT
    if said.get("fraction"):
        return 100 * _number(said["fraction"]) >= LEAST_PURE_MOLECULE
    if not said["percent"]:
        return True
    is_composition = (said["by"] or said["of"]) and not (said["assay"] or said["bound"])
    return (LEAST_PURE_MOLECULE if is_composition else least) <= _number(said["percent"]) <= 100


def _number(text: str) -> float:
    return float(text.replace(",", "."))
