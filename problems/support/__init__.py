"""Small tools that any problem may use: errors, files, the cache, progress and time limits."""
