"""Forecast scores, leads, event scores and intervals. Private."""
