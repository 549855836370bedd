"""Writing results, lifetimes and studies into their folders."""
