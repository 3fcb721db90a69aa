"""Private: a history that is given as a published table of studies."""
