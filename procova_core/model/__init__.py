"""Private: the prior, the exact posterior and the frequentist comparators."""
