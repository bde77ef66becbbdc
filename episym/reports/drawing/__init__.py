"""Flow diagrams and charts, as lines and labels that TikZ and SVG both draw."""
