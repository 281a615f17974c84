"""The register map and what its bits and codes stand for."""
