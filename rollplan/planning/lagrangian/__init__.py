from rollplan.planning.mip import search_whole_model


def search_by_decomposition(network, state, tracker, previous):
    search_whole_model(network, state, tracker)
