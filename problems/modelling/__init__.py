"""Encoders, features and regressions that several problems share."""
