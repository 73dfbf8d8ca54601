"""What each board can give a model. The host reads this too, so it imports nothing of a board's."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

REFERENCE = "nucleo_wb55"

# RAM holds the plan with its weights, the arena and the front end. Flash is one of two slots.
BUDGETS: "dict[str, dict[str, Any]]" = {
    "nucleo_wb55": {"ram_bytes": 48 * 1024, "flash_bytes": 64 * 1024, "engine": "plan"},
    "esp32_s3": {"ram_bytes": 2048 * 1024, "flash_bytes": 2048 * 1024, "engine": "plan"},
    "linux": {"ram_bytes": 256 << 20, "flash_bytes": 64 << 20, "engine": "litert"},
}
