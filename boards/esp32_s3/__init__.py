"""An ESP32-S3 with PSRAM, which has room for larger models."""
