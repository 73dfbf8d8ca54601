"""What companion apps call."""
