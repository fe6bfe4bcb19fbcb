"""Launcher for a checkout: `python cli.py solve`."""

import sys
from pathlib import Path

if __name__ == "__main__":
    sys.path.append(str(Path(__file__).parent / "encodings"))
    from cpsched.cli import main

    main()
