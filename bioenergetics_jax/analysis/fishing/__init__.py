"""What fishing, stocking and warming do to a stock at equilibrium."""
