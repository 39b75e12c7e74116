"""The representations behind `Distribution`."""
