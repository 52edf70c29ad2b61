"""Files of aged, tagged and captured fish, to one row for each length."""
