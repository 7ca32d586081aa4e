"""Estimators with movement between regions."""
