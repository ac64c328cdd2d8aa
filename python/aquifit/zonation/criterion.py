"""The price of a parameter."""

import math


def criterion(phi: float, parameters: float, observations: int, known_sigma: bool) -> float:
    """Return the Bayesian information criterion, up to a constant. Lower is better.

    Where sigma is unknown it is estimated from phi. Then phi could fall to 0 as the parameters use
    up the observations, so their price rises towards that point, as in the corrected AIC.
    """
    price = parameters * math.log(max(observations, 3))
    if known_sigma:
        return phi + price
    spare = max(observations - parameters - 1, 1e-3)
    return observations * math.log(max(phi, 1e-300) / observations) + price * observations / spare
