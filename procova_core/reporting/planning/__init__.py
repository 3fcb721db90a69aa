"""Private: the sections of the planning report, which argue from the results in `content`."""
