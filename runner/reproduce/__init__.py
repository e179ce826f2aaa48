"""`inferopt reproduce`: the studies of `configs/reproduce`, from their runs to their report."""
