"""Split a projection, or the difference between two, among its inputs."""
