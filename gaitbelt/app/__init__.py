"""The companion app: a web server for this computer alone, on top of the SDK."""
