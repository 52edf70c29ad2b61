"""Growth solved from feeding and metabolism (Walters & Essington 2010)."""
