"""From results, lifetimes and studies to the files of their folders."""
