"""Results for people: text, pandas tables and figures. pandas and matplotlib load on first use."""
