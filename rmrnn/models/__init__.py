"""Stacked cells, projector and heads, in plain torch. Private."""
