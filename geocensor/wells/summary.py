"""What a table of wells holds, as data and in words."""

from typing import Any

import geopandas as gpd
import numpy as np

from geocensor.wells.crs import crs_label
from geocensor.wells.table import counted, listed

LIMITS_NAMED = 4


def summarise(wells: gpd.GeoDataFrame) -> dict[str, Any]:
    """Count the wells of each kind, and add the account of the file's rows. Fit for JSON."""
    lower, upper = wells["lower"].to_numpy(float), wells["upper"].to_numpy(float)
    measured = lower == upper
    above = np.isposinf(upper)
    below = ~measured & ~above & ((lower == 0) | np.isneginf(lower))
    return {
        "name": wells.attrs.get("name"),
        "wells": len(wells),
        "measured": int(measured.sum()),
        "non_detects": int(below.sum()),
        "above_range": int(above.sum()),
        "intervals": int((~measured & ~above & ~below).sum()),
        "limits": np.unique(upper[below]).tolist(),
        "units": wells.attrs.get("unit"),
        "crs": crs_label(wells.crs) if wells.crs else None,
        "bounds": wells.total_bounds.tolist(),
        "values": _spread(lower[measured]),
        **wells.attrs.get("reading", {}),
    }


def describe(wells: gpd.GeoDataFrame) -> str:
    """Say in a line or two what was read."""
    facts = summarise(wells)
    subject = f" of {facts['name']}" if facts["name"] else ""
    unit = f" in {facts['units']}" if facts["units"] else ""
    kinds = [f"{facts['measured']:,} measured", counted(facts["non_detects"], "non-detect")]
    if facts["limits"]:
        kinds[-1] += f" ({_limits(facts['limits'])})"
    if facts["above_range"]:
        kinds.append(f"{facts['above_range']:,} above range")
    if facts["intervals"]:
        kinds.append(counted(facts["intervals"], "interval"))
    text = f"{counted(facts['wells'], 'well')}{subject}{unit}, {facts['crs']}: {', '.join(kinds)}."
    rows = facts.get("rows")
    # A table cut down after reading still carries the account of the whole file.
    if rows and rows["used"] == facts["wells"] != rows["total"]:
        parts = [f"{rows[fate]:,} {fate}" for fate in ("used", "combined", "skipped") if rows[fate]]
        text += f"\nOf {rows['total']:,} rows: {', '.join(parts)}."
    return text


def itemise(wells: gpd.GeoDataFrame) -> str:
    """Say which columns were read, what they hold, and which rows were skipped and why."""
    facts = summarise(wells)
    columns = (f"{role} = {name}" for role, name in facts.get("columns", {}).items())
    lines = [f"Columns: {'; '.join(columns)}."]
    if values := facts["values"]:
        lines.append("Measured: from {min:g} to {max:g}, median {median:g}.".format(**values))
    lines.append("Extent: x {0:.10g} to {2:.10g}, y {1:.10g} to {3:.10g}.".format(*facts["bounds"]))
    if "date" in wells and wells["date"].dtype.kind == "M":
        lines.append(f"Dates: {wells['date'].min():%Y-%m-%d} to {wells['date'].max():%Y-%m-%d}.")
    if facts.get("aggregate"):
        lines.append(f"Samples of one well: {facts['aggregate']}.")
    for group in facts.get("skipped", []):
        rows = listed(group["rows"].split(", "))
        lines.append(f"Skipped {counted(group['count'], 'row')}: {group['reason']} ({rows}).")
    return "\n".join(lines)


def _limits(limits: list[float]) -> str:
    if len(limits) > LIMITS_NAMED:
        return f"{len(limits)} limits from {limits[0]:g} to {limits[-1]:g}"
    return ", ".join(f"<{limit:g}" for limit in limits)


def _spread(values: np.ndarray) -> dict[str, float] | None:
    if not values.size:
        return None
    return dict(
        zip(("min", "median", "max"), np.quantile(values, [0, 0.5, 1]).tolist(), strict=True)
    )
