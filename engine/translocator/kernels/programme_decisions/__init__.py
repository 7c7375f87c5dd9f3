"""The two inner steps of choosing one plan of a programme for many draws."""
