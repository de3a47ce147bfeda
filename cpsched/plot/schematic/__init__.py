"""The schematic of the track, free of any drawing library: a row of tiles for each line."""
