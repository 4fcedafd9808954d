"""Running policies on the same instances, and reporting what the checker says of them."""
