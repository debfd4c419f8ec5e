"""What the comparisons share: a chain, the programs, the timing rule and the report."""
