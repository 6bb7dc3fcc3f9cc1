"""The copula methods and the krigings, behind one interface."""
