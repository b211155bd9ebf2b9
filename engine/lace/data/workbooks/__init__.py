"""Workbooks. A module for each format gives a sheet's rows, and `tables` makes a table of them."""
