"""PEST's file formats and its rules for names."""
