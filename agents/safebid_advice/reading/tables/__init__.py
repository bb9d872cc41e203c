"""Any one file as a table of days, names and numbers, however it is spelt."""
