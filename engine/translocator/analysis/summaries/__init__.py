"""What a whole sweep says: its strategies, its returns, and the axes that matter."""
