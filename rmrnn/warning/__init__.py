"""Signals, seasonal null, alarm rules and calibration, without torch. Private."""
