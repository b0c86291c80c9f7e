"""`ssc-agent scenario --search`: looks for the parameters at which a scenario fails."""
