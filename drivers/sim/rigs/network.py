"""A network of heat capacities and conductances, solved exactly over each step."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


class Network:
    """C dT/dt = sources − K T, where K holds the conductances between nodes and from nodes to fixed temperatures."""

    def __init__(self, capacities: Floats, links: list[tuple[int, int, float]], to_outside: Floats) -> None:
        conductance = np.diag(to_outside)
        first, second, values = (np.array(column) for column in zip(*links, strict=True))
        for rows, columns, sign in ((first, first, 1), (second, second, 1), (first, second, -1), (second, first, -1)):
            np.add.at(conductance, (rows, columns), sign * values)
        root = np.sqrt(capacities)
        rates, modes = np.linalg.eigh(conductance / np.outer(root, root))
        self._rates: Floats = rates
        self._to_modes: Floats = modes.T * root
        self._from_modes: Floats = modes / root[:, None]
        self._settled_modes: Floats = self._from_modes / rates

    def settled(self, sources: Floats) -> Floats:
        return self._from_modes @ (sources @ self._settled_modes)

    def step(self, temperatures: Floats, sources: Floats, seconds: float) -> Floats:
        final = sources.dot(self._settled_modes)
        modes = final + np.exp(self._rates * -seconds) * (self._to_modes.dot(temperatures) - final)
        after: Floats = self._from_modes.dot(modes)
        return after
