"""Searches and rules that find good schedules, with no proof."""
