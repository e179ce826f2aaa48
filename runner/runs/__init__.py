"""The MLflow store: where runs are kept, recorded and found again."""

#: Where `inferopt ui` serves them.
HOST, DEFAULT_PORT = "127.0.0.1", 5000
