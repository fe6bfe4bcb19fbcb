"""The journal of a shift on disk, its snapshots and its migrations."""
