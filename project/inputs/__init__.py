"""From a project's files and a vintage to the inputs of the models."""
