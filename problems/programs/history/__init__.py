"""A planner's history in time: series, lags, their own forecast, and what the stack sees."""
