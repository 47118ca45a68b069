"""What the results share as text, tables and figures. pandas and matplotlib load late."""
