"""Master equations that are small enough to solve by hand, with no code of sbmlssa's."""

import numpy as np
from scipy import special, stats


def generator(states, moves):
    """Rows are sources, and a last state takes all that leaves the list, as a stop does.

    `moves` gives (the next state, the rate) for each way out of a state.
    """
    places = {state: i for i, state in enumerate(states)}
    matrix = np.zeros((len(places) + 1,) * 2)
    for state, i in places.items():
        for target, rate in moves(*state):
            matrix[i, places.get(target, -1)] += rate
    return matrix - np.diag(matrix.sum(axis=1))


def chance_to_leave(states, moves, start, t_end):
    """By uniformization, which adds only positive terms, and so keeps a small chance's digits."""
    from scipy import sparse

    matrix = generator(states := list(states), moves)
    fastest = -matrix.diagonal().min()
    step = sparse.csr_array((np.eye(len(matrix)) + matrix / fastest).T)
    p, total, mean = np.eye(len(matrix))[states.index(start)], 0.0, fastest * t_end
    for weight in stats.poisson(mean).pmf(np.arange(int(mean + 15 * mean**0.5 + 50))):
        p, total = step @ p, total + weight * p[-1]
    return total


def mean_at_rest(up, down):
    """Of one count, from its rates of rising and falling at each value."""
    return special.softmax(np.append(0, np.log(up[:-1] / down[1:]).cumsum())) @ np.arange(len(up))
