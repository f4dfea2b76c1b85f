"""`crmlib.review.sizes` of earlier releases."""

from crmlib.forecasting.size_model import LARGEST_RESAMPLE

__all__ = ["LARGEST_RESAMPLE"]
