"""Changes to a case. The editor, the API, the command line and diagnoses all apply these."""
