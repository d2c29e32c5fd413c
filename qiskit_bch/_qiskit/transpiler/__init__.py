"""Plugins and passes that carry a certificate through the transpiler."""
