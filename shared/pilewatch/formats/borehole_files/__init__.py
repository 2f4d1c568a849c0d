"""The exchange files of site investigations, read for their boreholes, layers, blow counts and water."""
