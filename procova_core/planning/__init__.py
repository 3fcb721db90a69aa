"""Private: the plan, simulated trials and what follows from them."""
