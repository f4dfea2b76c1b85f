"""`crmlib.review.forecast` of earlier releases."""

from crmlib.review.model_figures import CLAIM_LEVELS, LEVELS

__all__ = ["CLAIM_LEVELS", "LEVELS"]
