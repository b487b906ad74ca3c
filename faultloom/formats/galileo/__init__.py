"""Galileo, in the dialects of Storm and DFTCalc."""
