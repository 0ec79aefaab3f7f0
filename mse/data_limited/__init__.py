"""The computation behind `mse.indicators`: methods for fisheries that have no assessment."""
