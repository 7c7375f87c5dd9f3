"""The search for one plan of a programme that serves many draws of its uncertain inputs."""
