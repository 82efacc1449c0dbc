"""Watches every CLAS network, whether or not a rover is in it."""

from gateway.engine.pipeline import Product
from transcoders.osr.grid_points import GRID
from transcoders.osr.prediction import Predictor

_EVERY_S = 5


class NetworkWatch(Product):
    """It also keeps the predictor learning, so that a network's first rover gets its trends."""

    name = "networks"

    def __init__(self, predictor: Predictor) -> None:
        self.restlessness_cm: dict[int, float | None] = dict.fromkeys(GRID)
        self._predictor = predictor

    def on_epoch(self, now: int) -> None:
        if now % _EVERY_S == 0:
            for network in GRID:
                metres = self._predictor.restlessness_m(network, now)
                self.restlessness_cm[network] = None if metres is None else round(100 * metres, 1)
