"""Almost decoupling: the verdict, and a controller that reaches a given H-infinity norm."""

from geodec.designs.almost.method import USINGS, attenuate, verdict

__all__ = ["USINGS", "attenuate", "verdict"]
