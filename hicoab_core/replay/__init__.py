"""History replayed with HiCCAB in charge, under either method."""
