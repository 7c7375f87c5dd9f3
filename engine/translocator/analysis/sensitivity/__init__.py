"""Which parameters the optimum depends on."""
