"""Translations, attributions and the rows of any other file that name a rewritten trip."""

from collections import defaultdict
from collections.abc import Iterator

from cpsched.formats.gtfs.editing import FeedRow
from cpsched.formats.gtfs.revised.days import TRANSFERS, TRIPS, DatedTrip, ServiceDays, sequence
from cpsched.formats.gtfs.revised.headsigns import HEADSIGNS
from cpsched.formats.gtfs.stop_times import STOP_TIMES

TRANSLATIONS = "translations.txt"
_NOT_COPIED = (TRIPS, STOP_TIMES, TRANSFERS, TRANSLATIONS, "frequencies.txt", "shapes.txt")
"""Other modules see to these, but for frequencies.txt: a copy is one run."""


def copy_references(days: ServiceDays) -> list[str]:
    """Give each copy the rows that its original has. Returns notes."""
    copies: dict[str, list[DatedTrip]] = defaultdict(list)
    for trip in days.copies():
        copies[trip.original].append(trip)
    translations, notes = Translations(days), []
    for trip in days.copies():
        translations.copy_trip(trip)
    for name in (name for name in days.edits.feed.names() if name not in _NOT_COPIED):
        columns = days.edits.columns(name)
        if "trip_id" in columns:
            for id, rows in days.edits.grouped(name, "trip_id", copies).items():
                for trip in copies[id]:
                    for row in rows.values():
                        _copy_row(days, name, row, trip, translations)
        others = (column for column in columns if column.endswith("_trip_id"))
        if any(id in copies for column in others for id in days.edits.values(name, column)):
            notes.append(f"{name} names revised trips, but is not standard GTFS, and is copied unchanged.")
    return notes


def _copy_row(
    days: ServiceDays, name: str, row: FeedRow, trip: DatedTrip, translations: "Translations"
) -> None:
    """A row that is for one stop or one service is copied only if the trip has it."""
    copy = row | {"trip_id": trip.id}
    if (old := sequence(row.get("stop_sequence", ""))) is not None:
        if (new := trip.sequences().get(old)) is None:
            return
        copy["stop_sequence"] = new
    if row.get("service_id"):
        if not days.runs(row["service_id"], trip.day):
            return
        copy["service_id"] = trip.header["service_id"]
    table = name.removesuffix(".txt")
    if row.get(own := f"{table.removesuffix('s')}_id"):
        copy[own] = days.edits.new_id(name, own, f"{row[own]}~{days.stamp(trip.service_day)}")
        translations.copy_record(table, row[own], copy[own])
    days.edits.add(name, copy)


class Translations:
    """A translation by `field_value` needs no copy. One by `record_id` does."""

    def __init__(self, days: ServiceDays) -> None:
        self._days = days
        self._rows: dict[tuple[str, str], list[FeedRow]] = defaultdict(list)
        self._names: dict[str, list[FeedRow]] = defaultdict(list)
        for row in days.edits.rows(TRANSLATIONS):
            if row.get("record_id"):
                self._rows[row.get("table_name", ""), row["record_id"]].append(row)
            elif row.get("field_name") == "stop_name":
                self._names[row.get("field_value", "")].append(row)

    def copy_record(self, table: str, old: str, new: str) -> None:
        for row in self._rows[table, old]:
            self._days.edits.add(TRANSLATIONS, row | {"record_id": new})

    def copy_trip(self, trip: DatedTrip) -> None:
        numbers = trip.sequences()
        for row in (*self._rows["trips", trip.original], *self._rows["stop_times", trip.original]):
            field = row.get("field_name", "")
            if (trip.terminus and field.endswith(HEADSIGNS)) or (trip.repeat and field == "trip_short_name"):
                continue
            copy = row | {"record_id": trip.id}
            if row["table_name"] == "stop_times":
                if (old := sequence(row.get("record_sub_id", ""))) is None or old not in numbers:
                    continue
                copy["record_sub_id"] = numbers[old]
            self._days.edits.add(TRANSLATIONS, copy)
        self.translate_headsigns(trip)

    def translate_headsigns(self, trip: DatedTrip) -> None:
        """A new headsign is a station's name, and takes that name's translations."""
        if trip.terminus is None:
            return
        places = [("trips", "trip_headsign", "")] if trip.header.get("trip_headsign") else []
        signed = (number for number, row in enumerate(trip.rows, 1) if row.get("stop_headsign"))
        places += [("stop_times", "stop_headsign", str(number)) for number in signed]
        for language, text in dict(self._station_names(trip.terminus)).items():
            for table, field, number in places:
                row = {"table_name": table, "field_name": field, "language": language, "translation": text}
                self._days.edits.add(TRANSLATIONS, row | {"record_id": trip.id, "record_sub_id": number})

    def _station_names(self, station: str) -> Iterator[tuple[str, str]]:
        name = self._days.stops.get(station, {}).get("stop_name", "")
        for row in (*self._names[name], *self._rows["stops", station]):
            if row.get("field_name") == "stop_name":
                yield row.get("language", ""), row.get("translation", "")
