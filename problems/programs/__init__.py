"""Linear and integer programs, for any problem: model files, solving, and tables of cases."""
