"""What differs between operating systems: child processes, scratch folders, native libraries."""
