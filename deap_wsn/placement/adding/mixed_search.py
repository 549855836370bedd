from deap_wsn.placement.adding.free_search import FreeSearch

MixedSearch = FreeSearch
