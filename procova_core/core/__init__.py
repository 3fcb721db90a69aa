"""Private: errors, messages, checked values, the cache, threads and safe writing."""
