"""Handing a change of shelves to the people and the systems that carry it out."""
