"""`crmlib.review.remarks` of earlier releases."""

from crmlib.review.cautions import short_list as listed

__all__ = ["listed"]
