"""Training, evaluation, tracking and reports, for any problem."""
