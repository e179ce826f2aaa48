"""Searches over partial schedules: exact, by beam, and on windows of a schedule."""
