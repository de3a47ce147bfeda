"""The parts of a revised feed, a module for each thing that must follow a changed trip."""
