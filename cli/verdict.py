"""A report's verdict in words, under its released names."""

from inferopt.runner.models.verdict_text import near_zero_note as near_zero_note
from inferopt.runner.models.verdict_text import verdict_sentence as verdict_sentence
