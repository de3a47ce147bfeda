"""A revised feed as its users see it: read with the csv module alone, and judged by another's validator."""

import csv
import datetime
import io
import json
import re
import zipfile
from collections import Counter, defaultdict
from contextlib import redirect_stdout
from itertools import pairwise

from gtfs_validator.cli import main


def findings(feed):
    """How often the validator finds each fault, by severity."""
    with redirect_stdout(io.StringIO()) as report:
        main(["--input", str(feed), "--stdout"])
    notices = json.loads(report.getvalue())["notices"]
    assert notices, "it has a remark on every feed that it can read"
    found = defaultdict(Counter)
    for notice in notices:
        found[notice["severity"]][notice["code"]] = notice["totalNotices"]
    return found


def errors(feed):
    return findings(feed)["ERROR"]


class Published:
    def __init__(self, path, date):
        self.date = datetime.date.fromisoformat(str(date))
        with zipfile.ZipFile(path) as archive:
            texts = {name[:-4]: archive.read(name).decode("utf-8-sig") for name in archive.namelist()}
        self._tables = {name: list(csv.DictReader(io.StringIO(text))) for name, text in texts.items()}
        self.rows = {}
        for row in sorted(self["stop_times"], key=lambda row: int(row["stop_sequence"])):
            self.rows.setdefault(row["trip_id"], []).append(row)
        self.trips = self.trips_on(self.date)

    def __getitem__(self, name):
        return self._tables.get(name, [])

    def trips_on(self, date):
        day, weekday = f"{date:%Y%m%d}", f"{date:%A}".lower()
        weekly = (
            r for r in self["calendar"] if r[weekday] == "1" and r["start_date"] <= day <= r["end_date"]
        )
        runs = {row["service_id"]: True for row in weekly}
        runs |= {
            r["service_id"]: r["exception_type"] == "1" for r in self["calendar_dates"] if r["date"] == day
        }
        return {trip["trip_id"]: trip for trip in self["trips"] if runs.get(trip["service_id"])}

    def calls(self, id):
        """Such as "A 08:00, B 08:05 08:06"."""
        times = (dict.fromkeys((r["arrival_time"][:5], r["departure_time"][:5])) for r in self.rows[id])
        return ", ".join(" ".join([r["stop_id"], *t]) for r, t in zip(self.rows[id], times, strict=True))

    def timetable(self):
        return {short(id): self.calls(id) for id in self.trips}

    def transfers(self):
        """Those between the date's trips."""
        ends = (
            (row.get("from_trip_id"), row.get("to_trip_id"), row["transfer_type"])
            for row in self["transfers"]
        )
        return {(short(a), short(b), kind) for a, b, kind in ends if a in self.trips and b in self.trips}

    def blocks(self):
        found = {}
        for id in sorted(self.trips, key=lambda id: self.rows[id][0]["departure_time"]):
            found.setdefault(self.trips[id].get("block_id") or id, []).append(short(id))
        return sorted(found.values())

    def assert_links_keep_their_rules(self):
        """The validator checks neither their times, nor that portions share a service."""
        links = [row for row in self["transfers"] if row["transfer_type"] in "45"]
        links = [(r["from_trip_id"], r["to_trip_id"]) for r in links]
        links = [link for link in links if set(link) <= self.trips.keys()]
        for old, new in links:
            assert self.rows[old][-1]["arrival_time"] <= self.rows[new][0]["departure_time"]
            assert self.rows[old][-1]["stop_id"] == self.rows[new][0]["stop_id"]
        for side in (0, 1):
            for one, other in pairwise(sorted(links, key=lambda link: link[side])):
                if one[side] == other[side]:
                    assert (
                        self.trips[one[1 - side]]["service_id"] == self.trips[other[1 - side]]["service_id"]
                    )


def short(id):
    """A trip's id with "~" for its date, as in "dn~.2"."""
    return re.sub(r"~\d{8}", "~", id)
