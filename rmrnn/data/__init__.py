"""Readers, downloads and quality control, ending in one Dataset (station, time). Private."""
