"""The report's account of what was read and skipped."""

from typing import Any

import pandas as pd

from geocensor.api.fit import Fit
from geocensor.report import page
from geocensor.report.page import Html
from geocensor.report.wording import capitalised, limit, percent
from geocensor.scoring.outcomes import Outcomes
from geocensor.wells.table import counted, listed

_LIMITS_LISTED = 8


def headline(fit: Fit) -> str:
    wells, non_detects = fit.wells, int(fit.wells.non_detects.sum())
    text = f"The results of {counted(len(wells), 'well')} were used"
    if not non_detects:
        return f"{text}, with no non-detects."
    share = percent(non_detects / len(wells))
    return f"{text}. At {non_detects:,} of them ({share}) the result is below the detection limit."


def exceeding(fit: Fit, threshold: float) -> str:
    above, below = Outcomes.of(fit.wells.lower, fit.wells.upper).sides(threshold)
    count, unknown = int(above.sum()), int((~above & ~below).sum())
    verb = "exceeds" if count == 1 else "exceed"
    text = f"{counted(count, 'well')} ({percent(above.mean())}) {verb} {limit(threshold, fit.unit)}"
    text += ", the commonest detection limit" * (fit.usual_thresholds == (threshold,))
    return text + f", and for {unknown:,} the result does not tell" * bool(unknown) + "."


def section(fit: Fit, wells: Any, source: str) -> list[Html]:
    facts = fit.facts
    rows = [("File", source), ("Wells", _kinds(facts))]
    if limits := facts["limits"]:
        named = [limit(value, fit.unit) for value in limits]
        span = f"{len(limits)} different ones, from {named[0]} to {named[-1]}"
        rows.append(("Detection limits", span if len(named) > _LIMITS_LISTED else ", ".join(named)))
    if values := facts["values"]:
        low, middle, high = (limit(values[key], fit.unit) for key in ("min", "median", "max"))
        rows.append(("Measured values", f"From {low} to {high}. Half of them are below {middle}."))
    rows += [("Unit", fit.unit or "Not stated in the file."), *_dates(wells)]
    rows.append(("Coordinates", str(facts["crs"])))
    if columns := facts.get("columns"):
        rows.append(
            ("Columns read", ", ".join(f"“{name}” as {role}" for role, name in columns.items()))
        )
    if count := facts.get("rows"):
        rows.append(("Rows", _fates(count, facts.get("aggregate"))))
    parts = [page.facts(rows)]
    if skipped := facts.get("skipped"):
        reasons = [
            (capitalised(group["reason"]), f"{group['count']:,}", listed(group["rows"].split(", ")))
            for group in skipped
        ]
        parts.append(page.table(["Skipped because of", "Rows", "Which"], reasons, "words"))
    return parts


def _kinds(facts: dict[str, Any]) -> str:
    kinds = {
        "with a measured value": facts["measured"],
        "below the detection limit": facts["non_detects"],
        "above the measuring range": facts["above_range"],
        "known only to lie in a range": facts["intervals"],
    }
    parts = ", ".join(f"{count:,} {kind}" for kind, count in kinds.items() if count)
    return f"{facts['wells']:,}: {parts}."


def _dates(wells: Any) -> list[tuple[str, str]]:
    if "date" not in wells or pd.api.types.is_numeric_dtype(wells["date"]):
        return []
    dates = pd.to_datetime(wells["date"], format="ISO8601", errors="coerce", utc=True).dropna()
    return [("Sampled", f"{dates.min():%Y-%m-%d} to {dates.max():%Y-%m-%d}")] if len(dates) else []


def _fates(count: dict[str, int], aggregate: str | None) -> str:
    text = f"Of {count['total']:,} in the file, {count['used']:,} gave a well"
    if count["combined"]:
        rule = f" (rule: {aggregate})" if aggregate else ""
        text += f", {count['combined']:,} were further samples of those wells{rule}"
    skipped = {0: "none was", 1: "1 was"}.get(count["skipped"], f"{count['skipped']:,} were")
    return f"{text}, and {skipped} skipped."
