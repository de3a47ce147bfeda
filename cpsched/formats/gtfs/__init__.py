"""GTFS feeds in and out."""

from cpsched.formats.gtfs.exporting import export_gtfs
from cpsched.formats.gtfs.importing import import_gtfs

__all__ = ["export_gtfs", "import_gtfs"]
