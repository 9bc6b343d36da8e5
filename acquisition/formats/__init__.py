"""Files of other programs: reading them as sources and runs, and writing runs as them."""
