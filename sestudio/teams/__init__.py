"""Accounts, teams, roles and API tokens."""
