"""The paper's study and its extension: what to run, running it without losing any, and what the runs show."""
