"""Alembic's scripts for our tables. Each node applies them as it starts."""
