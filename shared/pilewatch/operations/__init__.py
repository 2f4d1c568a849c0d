"""Whole transactions that more than one service runs."""
