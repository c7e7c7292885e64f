"""Relations between columns that real rows obey: how they are written, found and checked."""
