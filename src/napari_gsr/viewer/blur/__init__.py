"""Naming a blur."""
