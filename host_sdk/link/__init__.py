"""Carries requests to a unit and its answers back. Private."""
