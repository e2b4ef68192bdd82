"""What a stock assessment needs from a growth curve."""
