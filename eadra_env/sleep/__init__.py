"""The sleep problem: the online one, with devices that sleep only when the station lets them."""
