"""Studies run operations on a machine and return values. Views draw them."""
