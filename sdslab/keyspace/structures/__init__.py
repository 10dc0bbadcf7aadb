"""The data structures, in emulated memory. They know nothing of commands or settings."""
