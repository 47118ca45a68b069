"""Daily, weekly and ten-day flows, made by dividing generated months as the record's own were.

A model of days would have its H set by how fast floods recede, which says nothing of decades. So
the long memory is modelled in months, and the days within each are borrowed from the record.
"""
