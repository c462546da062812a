"""Almost decoupling: the verdict, and a controller that reaches a given H-infinity norm."""

from geodec.designs.almost.conditions import ALMOST
from geodec.designs.almost.method import attenuate, verdict

__all__ = ["ALMOST", "attenuate", "verdict"]
