"""The MLflow store: where runs are kept, recorded and found again."""
