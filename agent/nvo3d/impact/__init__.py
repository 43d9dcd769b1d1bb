"""What going from one plan to another would interrupt. Pure. A step counts unless it is known to cost nothing."""
