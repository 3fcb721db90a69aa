"""Private modules behind the public names that `procova_core` exports."""
