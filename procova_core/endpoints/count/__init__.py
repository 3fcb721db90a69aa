"""Private: a count of events over a time at risk, by negative binomial regression."""
