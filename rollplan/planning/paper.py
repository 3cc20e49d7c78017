def refuse_unsupported(network):
    pass


def search_as_printed(network, state, tracker):
    raise NotImplementedError
