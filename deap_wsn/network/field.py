"""The path by which scenarios that release 1.0 pickled know their field."""

from deap_wsn.network.geometry.field import Field

__all__ = ["Field"]
