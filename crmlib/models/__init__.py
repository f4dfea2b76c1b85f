"""Fitted models, the annual total and treaty prices. Nothing here draws or reads files."""
