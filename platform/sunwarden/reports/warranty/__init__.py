"""A warranty claim: the evidence and the loss of one unit, as a file for its maker."""
