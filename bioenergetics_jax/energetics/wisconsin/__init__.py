"""The Wisconsin model, as in Fish Bioenergetics 4 (Deslauriers et al. 2017)."""
