"""From config files and overrides to checked settings and the objects they name."""
