"""What companion apps call. The public names are those of `__init__.pyi`; the rest is private.

They are imported when first used, so that `import host_sdk` is instant.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
