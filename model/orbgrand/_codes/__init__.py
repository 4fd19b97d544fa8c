"""Codes by name, what is known of them, and the channel that they are sent over."""

from .channel import MAX_EBN0_DB, ChannelName
from .distance import distance_bound, least_weight, weight_distribution
from .spec import is_named, load_code

__all__ = [
    "MAX_EBN0_DB",
    "ChannelName",
    "distance_bound",
    "is_named",
    "least_weight",
    "load_code",
    "weight_distribution",
]
