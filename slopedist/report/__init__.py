"""From a stored run to a decision: analysis, figures, the report and export."""
