"""The shipped scenarios, and the generator of random ones."""
