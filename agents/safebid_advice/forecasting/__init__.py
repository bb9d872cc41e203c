"""An account in; its curves out, with the record of how such forecasts have done."""
