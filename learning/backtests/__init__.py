"""Replaying a planner's past as it would have been lived, and reporting what that earned."""
