"""Private: the processes that take long work off the server while it has several users."""
