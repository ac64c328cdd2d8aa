"""Builders of models and problems, and the scenarios that many tests share."""
