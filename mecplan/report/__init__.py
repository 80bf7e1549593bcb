"""The page, drawn from the record that `result.json` holds."""
