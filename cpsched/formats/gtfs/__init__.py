"""GTFS feeds in and out."""

from cpsched.formats.gtfs.importing import import_gtfs

__all__ = ["import_gtfs"]
