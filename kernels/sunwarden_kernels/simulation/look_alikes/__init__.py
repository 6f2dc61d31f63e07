"""Small, untidy plants that show what passes for a fault at real ones.

Their physics comes from models of pvlib that the detector does not use, and never from `sun` or
`pv_model`, so a detector cannot do well here by sharing a mistake with the simulator.
"""
