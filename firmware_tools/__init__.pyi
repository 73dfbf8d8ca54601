from .flashing import (
    FlashResult as FlashResult,
    flash_model as flash_model,
    flash_model_blocking as flash_model_blocking,
)
from .keys import create_key as create_key, lock_unit as lock_unit
from .virtual import VirtualUnit as VirtualUnit
