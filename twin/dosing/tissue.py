"""What differs between two skins of the same colour."""

from typing import NamedTuple

EPIDERMIS = 1e-4  # m thick
CONDUCTIVITY = 0.37  # W/m/K


class Tissue(NamedTuple):
    """The `epidermis`'s thickness, the share of the dermis that is `blood`, and the `conductivity` of both.

    A thinner epidermis holds the same melanin more densely, since it is the amount that gives a skin its colour.
    """

    epidermis: float = EPIDERMIS
    blood: float = 0.002  # pale skin, which sends the most light back up through the epidermis
    conductivity: float = CONDUCTIVITY


BELIEVED = Tissue()
