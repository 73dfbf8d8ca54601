"""From recordings to an int8 model. Only training itself needs the `train` extra.

The public names are those of `__init__.pyi`, imported when first used; the rest is private.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
