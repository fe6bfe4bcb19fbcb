"""Truck scheduling for container terminals with tandem quay cranes.

The names in `__init__.pyi` are the whole public API. They load on first use, which keeps the command line quick.
"""

import lazy_loader

__version__ = "0.4.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
