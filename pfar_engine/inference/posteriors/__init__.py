"""The models that a record supports, and how to draw them."""
