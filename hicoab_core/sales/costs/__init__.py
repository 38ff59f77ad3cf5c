"""What each unit cost the shop: cost tables, costs that are missing, and losses."""
