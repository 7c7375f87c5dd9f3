"""Users' tables whose columns set a study's parameters."""
