"""SBML, the format in which published models are exchanged."""
