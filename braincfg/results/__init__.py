"""`ConnectionResult`, the fixed-number matrices, and the forms that simulators take."""
