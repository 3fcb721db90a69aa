"""Private: a continuous outcome that is measured at several visits."""
