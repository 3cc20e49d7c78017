"""The only importer of OR-Tools: sparse arrays in; solution, duals and status out."""
