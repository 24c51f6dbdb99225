from .contingency import Contingency


class Optimise(Contingency):
    name = "optimise"
