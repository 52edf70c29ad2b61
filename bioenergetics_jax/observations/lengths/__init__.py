"""The likelihood of lengths, from aged fish, tags and capture histories."""
