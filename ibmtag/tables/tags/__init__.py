"""Lists of releases and recaptures, in the layouts that tagging programmes and stock assessments keep."""
