"""What θ = 1 is worth."""

from inferopt.problems.dispatch.instance import Outlook

#: θ = 1 is a prize of this many seconds of driving, about the detour for one more stop.
PRIZE_UNIT = 300.0


def prize_unit(outlook: Outlook) -> float:
    """In seconds of driving. With a fleet, prizes range up to the cost of an unserved order."""
    return PRIZE_UNIT if outlook.fleet is None else outlook.unserved_cost / 6
