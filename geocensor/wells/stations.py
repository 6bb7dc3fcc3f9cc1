"""Joining the coordinates of a station file to a table of results."""

import dataclasses

import pandas as pd

from geocensor.base.errors import InputError
from geocensor.base.notices import held_notices, notify
from geocensor.wells import names
from geocensor.wells.coordinates import has_coordinates, read_places
from geocensor.wells.options import Options
from geocensor.wells.sources import load
from geocensor.wells.table import Table, quoted


def join_locations(table: Table, options: Options) -> None:
    """Add the station file's columns to each result. Results with no station are skipped."""
    own = dataclasses.replace(options, value=None, sheet=None)
    stations = load(options.locations, own)
    if not has_coordinates(stations, own):
        raise InputError(
            f"No coordinates were found in {stations.label}. Name their columns with --x and --y. "
            f"{stations.column_list()}"
        )
    column = _id_column(table, stations, options)
    ids, known = _matched_ids(table, column, stations)
    _refuse_two_places(stations, known[known.isin(ids)], own)
    first = known[(known != "") & ~known.duplicated()]
    rows = ids.map(pd.Series(first.index, first.to_numpy()))
    table.skip(rows.isna(), f"the station is not in {stations.label}")
    rows = rows.dropna().astype(int)
    place_roles = set(stations.roles.values())
    added = [name for name in stations.columns if name not in table.frame or name in place_roles]
    joined = stations.frame.loc[rows, added].set_axis(rows.index)
    table.frame = table.frame.drop(columns=added, errors="ignore").join(joined)
    table.place_columns = added
    table.units |= {name: unit for name, unit in stations.units.items() if name in added}
    table.roles["id"] = column
    shapes = stations.geometry
    table.geometry = None if shapes is None else shapes.loc[rows].set_axis(rows.index)


def _id_column(table: Table, stations: Table, options: Options) -> str:
    if column := table.choose(options.id, "--id", names.ID):
        return column
    shared = [name for name in table.columns if stations.lookup(name)]
    if len(shared) != 1:
        raise InputError(f"Name the column to join --locations by with --id. {table.column_list()}")
    return shared[0]


def _matched_ids(table: Table, column: str, stations: Table) -> tuple[pd.Series, pd.Series]:
    """The ids of results and of stations, spelled alike."""
    ids = table.text(column).str.casefold()
    same = stations.lookup(column)
    found = [name for pattern in names.ID for name in names.matching(stations.columns, pattern)]
    for name in [same] if same else found or stations.columns[:1]:
        known = stations.text(name).str.casefold()
        # A spreadsheet drops the leading zeros of one file and not of the other.
        bare = known.str.lstrip("0")
        by_bare = pd.Series(known.to_numpy(), bare.to_numpy()).drop_duplicates()
        by_bare = by_bare[~by_bare.index.duplicated(keep=False) & (by_bare.index != "")]
        repaired = ids.where(ids.isin(known), ids.str.lstrip("0").map(by_bare)).fillna(ids)
        if (repaired.isin(known) & (ids != "")).any():
            if (repaired != ids).any():
                notify(f"Matched {column} to {stations.label} without regard to leading zeros.")
            return repaired, known
    raise InputError(
        f"None of the ids in {column}, such as {quoted(table.text(column).unique()[:3])}, is in "
        f"{stations.label}. Name a column of both files with --id. {stations.column_list()}"
    )


def _refuse_two_places(stations: Table, ids: pd.Series, options: Options) -> None:
    with held_notices():  # the joined table is read again, and gives them
        x, y, _ = read_places(stations, options)
    spots = pd.DataFrame({"id": ids, "x": x, "y": y}).dropna().drop_duplicates()
    twice = spots["id"][spots["id"].duplicated() & (spots["id"] != "")]
    if len(twice):
        raise InputError(
            f"{stations.label} gives different coordinates for {quoted(twice.unique())}. Keep one "
            "row for each station."
        )
