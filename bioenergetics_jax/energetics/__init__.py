"""Food from growth and independently measured physiology, with no fit."""
