"""Drought early warning from rain gauges."""
