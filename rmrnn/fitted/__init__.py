"""Fitted forecasters and warning models: applying, assessing and storing them. Private."""
