"""Units of concentration, and bringing results to one of them."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from geocensor.base.errors import InputError
from geocensor.base.notices import notify
from geocensor.wells.names import fold
from geocensor.wells.table import counted, name_rows, quoted

_POWERS = {"": 0, "k": 3, "d": -1, "c": -2, "m": -3, "u": -6, "mc": -6, "n": -9, "p": -12}
_PER = {"l": 0, "dm3": 0, "ml": -3, "cm3": -3, "100ml": -1, "dl": -1, "m3": 3, "m": 0, "cm": -2}
_PARTS = {"ppm": "mg/l", "ppb": "ug/l"}
_SPECIES = r"(?:no[23]|nh[34]|po4|so4|caco3|hco3|sio2|p2o5|o2|cl|si|as|[npsc])"
_BASIS = rf"(?:as|als|en|como)?[-_]?(?:{_SPECIES}-?(?=[nps]\b))?({_SPECIES})"
_RATIO = re.compile(
    rf"(?P<prefix>mc|[kdcmunp]?)(?P<amount>g|mol|eq|val|bq|ci|s)(?:{_BASIS})?"
    rf"/(?P<per>{'|'.join(sorted(_PER, key=len, reverse=True))}|kg)(?:{_BASIS})?"
)
_OTHER = re.compile(
    r"m|ft|feet|met(?:re|er)s?|cm|km|%|°.{0,2}|deg(?:rees?)? ?[a-z]?|decimal degrees|ntu|fnu|mv|"
    r"units?|einheit|[a-zμ0-9 ]{1,8}/[a-z0-9 ]{1,12}|[dmyjt]{2,4}[-./][dmyjt./-]+"
)


class Unit(NamedTuple):
    quantity: str
    power: int
    basis: str
    """What the mass is counted as, such as "n" for nitrate as nitrogen."""


def parse_unit(text: str) -> Unit | None:
    """Read a unit of concentration or conductivity.

    >>> parse_unit("µg/l"), parse_unit("mg NO3-N/L").basis
    (Unit(quantity='g', power=-6, basis=''), 'n')
    """
    plain = fold(text).replace("−", "-").replace("micro", "u").replace("milli", "m")
    plain = re.sub(r"gram(?:me)?s?", "g", re.sub(r"lit(?:er|re)s?", "l", plain))
    plain = re.sub(r"[ .·*]?\b(l|dm3|kg)\^?-1", r"/\1", plain.replace(" per ", "/"))
    plain = re.sub(r"[\s()\[\]{}^]", "", plain)
    plain = _PARTS.get(plain[:3], plain[:3]) + plain[3:]
    if not (found := _RATIO.fullmatch(plain)):
        return None
    per = found["per"]
    quantity = found["amount"] + ("/kg" if per == "kg" else "")
    return Unit(quantity, _POWERS[found["prefix"]] - _PER.get(per, 0), found[3] or found[5] or "")


def looks_like_unit(text: str) -> bool:
    return bool(parse_unit(text) or _OTHER.fullmatch(fold(text).strip(" ()[]")))


def unit_in_name(name: str) -> str:
    """The unit in a header such as "Nitrate (mg/L)" or "as_ug_l", or ""."""
    for part in (*re.findall(r"[(\[]([^()\[\]]+)[)\]]", name), *re.split(r"[\s,_]+", name)[1:]):
        if parse_unit(part):
            return part.strip()
    found = re.search(r"[ _.]([mnuµμ]g)[ _.]?(?:per[ _.])?l$", name, re.IGNORECASE)
    return f"{found[1].lower()}/L" if found else ""


def common_unit(spellings: pd.Series, wanted: str | None) -> tuple[str | None, pd.Series]:
    """Choose the unit of the output, and the power of ten that brings each row to it.

    The power is NaN for a row without a unit among rows of several.
    """
    counts = spellings[spellings != ""].value_counts().sort_index()
    found = {text: _identify(text) for text in counts.sort_values(ascending=False).index}
    if not found:
        return wanted, pd.Series(0.0, spellings.index)
    first, kinds = next(iter(found)), set(found.values())
    if len({kind.basis for kind in kinds}) > 1:
        raise InputError(
            f"The results are counted as different substances: {quoted(found)}. Nitrate as N and "
            "as NO3, for one, differ 4.43-fold. Keep one kind with --where, or convert them first."
        )
    if len(kinds) > 1 and wanted is None:
        raise InputError(
            f"The results mix units: {quoted(found)}. Convert them with --unit, such as "
            f'--unit "{first}", or keep one with --where.'
        )
    target = _identify(wanted or first)
    for text, kind in found.items():
        if kind.quantity != target.quantity or target.basis not in ("", kind.basis):
            raise InputError(
                f"{text!r} ({name_rows(spellings == text)}) cannot be converted to {wanted!r}. "
                "Give another --unit, or leave these rows out with --where."
            )
    powers = spellings.map({text: kind.power - target.power for text, kind in found.items()})
    powers = powers.astype(float)
    if len(kinds) == 1 and (blank := spellings == "").any():
        notify(
            f"Took {counted(blank.sum(), 'result')} with no unit as {first} ({name_rows(blank)})."
        )
        powers[blank] = found[first].power - target.power
    if wanted and found[first].basis and not target.basis:
        return f"{wanted} as {found[first].basis.upper()}", powers
    return wanted or first, powers


def scaled(numbers: pd.Series, powers: pd.Series) -> pd.Series:
    """Shift the decimal point, so that 9 µg/L is exactly the 0.009 that a lab writes in mg/L."""
    result = numbers.to_numpy(float, copy=True)
    shifts = powers.reindex(numbers.index).fillna(0).to_numpy(int)
    moved = shifts != 0
    result[moved] = [float(f"{n:.14g}") for n in result[moved] * np.power(10.0, shifts[moved])]
    return pd.Series(result, numbers.index)


def _identify(text: str) -> Unit:
    return parse_unit(text) or Unit("".join(fold(text).split()), 0, "")
