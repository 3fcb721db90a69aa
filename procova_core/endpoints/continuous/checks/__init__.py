"""Private: the checks of the linear model that `procova validate` runs."""
