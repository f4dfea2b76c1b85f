"""From the claims as reported to the claims as they may end.

status_history  whether the statuses show which claims could move at each date
triangles       the listing as it stood each year: triangles, moves and late arrivals
from_record     the ends that follow from that record
changes         an allowance for inflation, and for changes in reserving or in speed
outcomes        many possible ends of the listing, from that record or from a pattern
given_pattern   the ends that follow from a development pattern that the user gives
payment_pattern how fast the claims are paid, if the listing shows it
ultimate_book   those ends as the claims that the models are fitted to
"""
