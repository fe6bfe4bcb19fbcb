"""Days as ordinary files in a folder. The command line reads the same files."""
