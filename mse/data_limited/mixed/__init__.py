"""The one mixed model: a formula becomes a `Design`, and `fit_mixed` samples its posterior."""
