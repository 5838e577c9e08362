"""Measure, analyse, predict and design metasurface reflectors.

The names in `__all__` are the public API. `__init__.pyi` lists them, and each is imported on first use, so
importing labmts loads no instrument library and no plotting.
"""

import lazy_loader

from labmts._moved import keep_old_paths as _keep_old_paths
from labmts._version import __version__ as __version__

_keep_old_paths()
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
