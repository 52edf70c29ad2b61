"""How feeding and metabolism change with temperature: one response to a file."""
