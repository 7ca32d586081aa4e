"""Users' recapture data, in any of its usual layouts."""
