"""Raw samples folded into strokes and slices."""
