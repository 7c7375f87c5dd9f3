"""Short descriptions of a whole study: rules of thumb, and the boxes in which a plan fails."""
